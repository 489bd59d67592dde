"""Train HMM speech recognisers. `load` opens a model; recipes are built from `senone.pipeline`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from senone.errors import SenoneError

if TYPE_CHECKING:
    from senone.inference.inspection import Mixture, Tree
    from senone.inference.model import Model, load
    from senone.inference.results import Alignment, Doubt, Interval, Passage, Transcript

__all__ = [
    "Alignment", "Doubt", "Interval", "Mixture", "Model", "Passage", "SenoneError", "Transcript",
    "Tree", "load",
]  # fmt: skip

_MODULES = {"Model": "model", "load": "model", "Mixture": "inspection", "Tree": "inspection"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command's help needs no numba."""
    if name not in __all__:
        raise AttributeError(f"module 'senone' has no attribute {name!r}")
    module = _MODULES.get(name, "results")
    return getattr(import_module(f"senone.inference.{module}"), name)
