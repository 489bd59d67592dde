"""A recipe with a user's changes, as a list of steps that each know their folder."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from senone.errors import SenoneError
from senone.experiment import settings
from senone.experiment.stamp import title_of
from senone.experiment.step import Stage, Step
from senone.files.digests import digest
from senone.pipeline.recipe import Recipe

_LONGEST_SUFFIX = 150  # characters; file systems allow a name about 255 bytes


@dataclass(frozen=True)
class Planned:
    """A step with its settings resolved and its folder named.

    Attributes:
        number: That of its stage.
        stage: The name of its stage.
        step: As the recipe has it.
        sections: Its settings, with the user's changes made.
        changes: The changes that made a difference to it, or to anything that it is made from.
        folder: Where its results go. The changes are part of the name.
        inputs: The steps that it needs, by the names that it knows them by.
        adjustable: The step's adjustable settings, less those that the user has set.
    """

    number: int
    stage: str
    step: Step
    sections: dict[str, Any]
    changes: dict[str, Any]
    folder: Path
    inputs: dict[str, "Planned"]
    adjustable: dict[str, Any]

    @property
    def title(self) -> str:
        """Its folder relative to the experiment, such as ``04_tri+distance=kl/train``."""
        return title_of(self.folder)


def plan(recipe: Recipe, exp: Path, changes: Mapping[str, str]) -> list[Planned]:
    """Every step of `recipe` in order, with `changes` made and its folder under `exp`.

    All settings are resolved here, so that a bad one is refused before any work.
    """
    valid = recipe.keys()
    for key in changes:
        if key not in valid:
            raise settings.unknown("setting", key, valid)
    steps: dict[str, Planned] = {}
    for number, stage in enumerate(recipe.stages):
        for step in stage.steps:
            _check_names(stage, step, steps)
            inputs = {role: steps[needed] for role, needed in step.needs.items()}
            sections, changed = settings.apply(stage.name, step.settings, changes)
            for source in inputs.values():
                changed |= source.changes
            changed = dict(sorted(changed.items()))
            folder = exp / f"{number:02d}_{stage.name}{folder_suffix(changed)}" / step.name
            steps[f"{stage.name}/{step.name}"] = Planned(
                number,
                stage.name,
                step,
                sections,
                changed,
                folder,
                inputs,
                _adjustable(stage, step, changes),
            )
    return list(steps.values())


def _adjustable(stage: Stage, step: Step, changes: Mapping[str, str]) -> dict[str, Any]:
    values = settings.flatten(step.settings)
    return {
        key: value
        for key, value in step.adjustable.items()
        if values.get(key) == value and not {key, f"{stage.name}.{key}"} & changes.keys()
    }


def _check_names(stage: Stage, step: Step, earlier: Mapping[str, Planned]) -> None:
    for name in stage.name, step.name:
        if not name or name.startswith(".") or re.search(r"[/\\]", name):
            raise SenoneError(f"{name!r} cannot name a folder. Give that stage or step another.")
    if f"{stage.name}/{step.name}" in earlier:
        raise SenoneError(
            f"The recipe has two stages named {stage.name!r}, or two steps named {step.name!r} in "
            "it. Give one another name."
        )
    for needed in step.needs.values():
        if needed not in earlier:
            raise SenoneError(
                f"Stage {stage.name!r} needs {needed!r}. Put that earlier in the recipe, or name "
                f"one of the steps before it: {', '.join(earlier) or '(there are none)'}."
            )


def folder_suffix(changes: Mapping[str, Any]) -> str:
    """``+key=value`` for each of `changes`, made safe and short enough for a folder's name."""
    plain = "".join(f"+{key}={settings.show(value)}" for key, value in changes.items())
    safe = re.sub(r"[^A-Za-z0-9_+=.,-]", "_", plain)[:_LONGEST_SUFFIX]
    return plain if safe == plain else f"{safe}~{digest(plain)[:8]}"


def value_of(steps: list[Planned], key: str) -> Any:
    """The setting `key`, as the first of `steps` that has it sees it."""
    for planned in steps:
        flat = settings.flatten(planned.sections)
        for name in (key, key.removeprefix(f"{planned.stage}.")):
            if name in flat:
                return flat[name]
    raise KeyError(key)
