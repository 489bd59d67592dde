"""The ``distance`` setting, which names a built-in distance or one of the user's own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from senone.errors import SenoneError
from senone.experiment.settings import Choice
from senone.tying.distances import DISTANCES, Distance

OwnDistance = Callable[..., Any] | Distance


def distance_choice(distance: str | OwnDistance) -> Choice:
    """A stage's ``distance`` section, which starts as `distance`.

    A name is checked only when the recipe is planned, since `Recipe.with_distances` may yet
    supply it.
    """
    if isinstance(distance, str):
        return Choice(distance, DISTANCES)
    custom = named_distance(distance)
    return Choice(custom.name, DISTANCES | {custom.name: custom})


def named_distance(distance: OwnDistance) -> Distance:
    """A user's `distance`, under the name of its function unless it has one of its own."""
    wrapped = distance if isinstance(distance, Distance) else Distance(distance)
    function: Any = wrapped.function
    if not callable(function):
        raise SenoneError(f"A distance must be a function or a name, not {function!r}.")
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__).strip("<>")  # as in <lambda>
    return replace(wrapped, name=wrapped.name or name)
