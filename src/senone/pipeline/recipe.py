"""What a recipe is made of, and how one is found."""

import inspect
import runpy
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from senone.errors import InputError
from senone.experiment.settings import flatten, unknown
from senone.experiment.step import Stage, Step
from senone.tying.distances import Distance

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the recipes inside the package; a checkout has them at its top.
_BUILT_IN = next(
    (
        folder
        for folder in (_PACKAGE / "recipes", _PACKAGE.parents[1] / "recipes")
        if folder.is_dir()
    ),
    _PACKAGE / "recipes",
)


@dataclass(frozen=True, init=False)
class Recipe:
    """Stages, numbered from 0 in the order given. With `cells`, running the recipe sweeps them."""

    stages: tuple[Stage, ...]
    cells: tuple[Mapping[str, str], ...]

    def __init__(self, *stages: Stage, cells: Sequence[Mapping[str, str]] = ()) -> None:
        object.__setattr__(self, "stages", stages)
        object.__setattr__(self, "cells", tuple(cells))

    def with_distances(self, *distances: Callable[..., Any] | Distance) -> "Recipe":
        """The same recipe, in which ``distance`` may also name one of these functions."""
        own = [one if isinstance(one, Distance) else Distance(one) for one in distances]
        named = {
            d.function.__name__: replace(d, source=Path(inspect.getfile(d.function))) for d in own
        }

        def extended(step: Step) -> Step:
            if not (choice := step.settings.get("distance")):
                return step
            wider = replace(choice, options=choice.options | named)
            return replace(step, settings={**step.settings, "distance": wider})

        stages = (replace(stage, steps=list(map(extended, stage.steps))) for stage in self.stages)
        return Recipe(*stages, cells=self.cells)

    def keys(self) -> list[str]:
        """Every setting, bare and under each stage that has it."""
        pairs = [
            (stage.name, key)
            for stage in self.stages
            for step in stage.steps
            for key in flatten(step.settings)
        ]
        return list(dict.fromkeys([key for _, key in pairs] + [".".join(pair) for pair in pairs]))


def built_in_recipes() -> dict[str, Path]:
    return {path.stem.replace("_", "-"): path for path in sorted(_BUILT_IN.glob("*.py"))}


def built_in(name: str) -> Recipe:
    """A built-in recipe, for a user's own to start from."""
    return load_recipe(name)[1]


def load_recipe(name: str) -> tuple[str, Recipe]:
    """A built-in recipe, or the `recipe` that a Python file defines, with its short name."""
    known = built_in_recipes()
    path = known.get(name, Path(name))
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            raise InputError(path, "no such recipe file", f"Give a path, or {', '.join(known)}")
        raise unknown("recipe", name, known)
    try:
        recipe = runpy.run_path(str(path), run_name=f"recipe_{path.stem}").get("recipe")
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        problem = f"{type(error).__name__}: {str(error).rstrip('.')}"
        raise InputError(path, problem, "Correct the recipe", line) from None
    if not isinstance(recipe, Recipe):
        raise InputError(path, "defines no recipe", "Add a line `recipe = Recipe(...)`")
    return (name if name in known else path.stem), recipe
