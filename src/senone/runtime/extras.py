"""Optional dependencies, which are imported only when they are needed."""

from importlib import import_module
from types import ModuleType

from senone.errors import MissingExtraError

_EXTRAS = {
    "torch": ("The detectors need PyTorch", "neural"),
    "pycantonese": ("Cantonese text needs pycantonese", "cantonese"),
    "distributed": ("--scheduler needs Dask", "cluster"),
}


def optional(module: str) -> ModuleType:
    """The module, or an error that says what to install."""
    try:
        return import_module(module)
    except ImportError:
        raise MissingExtraError(*_EXTRAS[module]) from None
