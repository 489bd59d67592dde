"""Recipes, and how one is found and loaded."""

import importlib
import runpy
import sys
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from senone.errors import InputError
from senone.experiment.distances import OwnDistance, named_distance
from senone.experiment.settings import Choice, flatten, unknown
from senone.experiment.step import Stage, Step
from senone.runtime.users_code import is_users_module
from senone.stages.sizes import with_adjustable_sizes

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the recipes inside the package; a checkout has them at its top.
_IN_WHEEL, _IN_CHECKOUT = _PACKAGE / "recipes", _PACKAGE.parents[1] / "recipes"
_BUILT_IN = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT

# For each folder that a user's recipe was loaded from: the modules that were imported before that.
_recipe_folders: dict[Path, frozenset[str]] = {}


@dataclass(frozen=True, init=False)
class Recipe:
    """What an experiment runs.

    Args:
        stages: Numbered from 0, in the order given.
        cells: Changes of settings, as `grid` makes them. Running the recipe then sweeps them.
        choices: Changes among which dev chooses for each of those cells. See `sweep`.
    """

    stages: tuple[Stage, ...]
    cells: tuple[Mapping[str, str], ...]
    choices: tuple[Mapping[str, str], ...] = ()
    file: Path | None = field(default=None, init=False, compare=False)  # that it was loaded from

    def __init__(
        self,
        *stages: Stage,
        cells: Sequence[Mapping[str, str]] = (),
        choices: Sequence[Mapping[str, str]] = (),
    ) -> None:
        for stage in stages:
            if not isinstance(stage, Stage):
                raise TypeError(f"a Recipe is made of stages, not of a {type(stage).__name__}")
        object.__setattr__(self, "stages", stages)
        object.__setattr__(self, "cells", tuple(cells))
        object.__setattr__(self, "choices", tuple(choices))

    def with_distances(self, *distances: OwnDistance) -> "Recipe":
        """The same recipe, in which the setting ``distance`` may also name one of `distances`.

        Each is a function or a `Distance`, and goes by the function's name.
        """
        named = {distance.name: distance for distance in map(named_distance, distances)}

        def extended(step: Step) -> Step:
            choice = step.settings.get("distance")
            if not (isinstance(choice, Choice) and isinstance(choice.options, Mapping)):
                return step
            wider = replace(choice, options={**choice.options, **named})
            return replace(step, settings={**step.settings, "distance": wider})

        stages = (replace(stage, steps=list(map(extended, stage.steps))) for stage in self.stages)
        return Recipe(*stages, cells=self.cells, choices=self.choices)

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
    """The file of each built-in recipe, by its name."""
    return {path.stem.replace("_", "-"): path for path in sorted(_BUILT_IN.glob("*.py"))}


def built_in(name: str) -> Recipe:
    """The built-in recipe called `name`, such as ``demo``, for a user's own to start from."""
    return load_recipe(name)[1]


def load_recipe(name: str) -> tuple[str, Recipe]:
    """The short name and the recipe, for a built-in `name` or for the path of a Python file.

    That file defines ``recipe``, and may import the modules that lie beside it.
    """
    known = built_in_recipes()
    path = known.get(name, Path(name))
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            raise InputError(path, "no such recipe file", f"Give a path, or {', '.join(known)}")
        raise unknown("recipe", name, known)
    if name not in known:
        _import_from(path.resolve().parent)
    try:
        recipe = runpy.run_path(str(path.resolve()), run_name=f"recipe_{path.stem}").get("recipe")
    except Exception as error:
        raise _fault_in(path, error) from None
    if not isinstance(recipe, Recipe):
        raise InputError(path, "defines no recipe", "Add a line `recipe = Recipe(...)`")
    if name in known:  # its sizes suit its own corpus, and the user may bring a smaller one
        stages = map(with_adjustable_sizes, recipe.stages)
        recipe = Recipe(*stages, cells=recipe.cells, choices=recipe.choices)
    object.__setattr__(recipe, "file", path.resolve())
    return (name if name in known else path.stem), recipe


def send_helpers_to_workers() -> None:
    """Have the modules beside a recipe sent whole to a cluster's workers.

    A worker could not find them, or would keep using one that has since been edited.
    """
    cloudpickle = importlib.import_module("cloudpickle")  # it comes with Dask
    for name in _helper_modules():
        cloudpickle.register_pickle_by_value(sys.modules[name])


def _import_from(folder: Path) -> None:
    """Put the folder first on the import path, and forget what earlier recipes imported."""
    for name in _helper_modules():
        del sys.modules[name]
    _recipe_folders[folder] = frozenset(sys.modules)
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    importlib.invalidate_caches()


def _helper_modules() -> list[str]:
    return [
        name
        for name, module in list(sys.modules.items())
        for file in [getattr(module, "__dict__", {}).get("__file__")]
        if file
        and any(
            name not in before and file.startswith(str(folder / name.partition(".")[0]))
            for folder, before in _recipe_folders.items()
        )
        and is_users_module(module)
    ]


def _fault_in(recipe: Path, error: Exception) -> InputError:
    """Names the last line that ran in the recipe or in a module beside it."""
    path, line = recipe, None
    for frame in traceback.extract_tb(error.__traceback__):
        if Path(frame.filename).parent == recipe.resolve().parent:
            path, line = recipe.with_name(Path(frame.filename).name), frame.lineno
    if isinstance(error, SyntaxError) and error.filename:
        path, line = recipe.with_name(Path(error.filename).name), error.lineno
    problem = f"{type(error).__name__}: {str(error).rstrip('.')}"
    return InputError(path, problem, "Correct the recipe", line)
