"""Optional dependencies, which are imported only when they are needed."""

from importlib import import_module
from types import ModuleType

from senone.errors import MissingExtraError

# For each module: what needs it, and the extra of pyproject.toml that installs it.
_EXTRAS = {
    "torch": ("Training a network needs PyTorch", "neural"),
    "pycantonese": ("Cantonese text needs pycantonese", "cantonese"),
    "distributed": ("--scheduler needs Dask", "cluster"),
}


def optional(module: str) -> ModuleType:
    """Import an optional `module`, or raise an error that names the extra that brings it."""
    try:
        return import_module(module)
    except ImportError:
        raise MissingExtraError(*_EXTRAS[module]) from None
