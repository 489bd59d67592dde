"""A recipe with a user's changes, as a list of steps that each know their folder."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from senone.errors import SenoneError
from senone.experiment import settings
from senone.experiment.step import Stage, Step
from senone.pipeline.recipe import Recipe


@dataclass(frozen=True)
class Planned:
    """A step with its settings resolved and its folder named."""

    number: int
    step: Step
    sections: dict[str, Any]
    changes: dict[str, Any]
    folder: Path
    inputs: dict[str, "Planned"]

    @property
    def title(self) -> str:
        return f"{self.folder.parent.name}/{self.folder.name}"


def plan(recipe: Recipe, exp: Path, changes: Mapping[str, str]) -> list[Planned]:
    """Resolve every setting first, so that a bad one is refused before any work."""
    valid = recipe.keys()
    for key in changes:
        if key not in valid:
            raise settings.unknown("setting", key, valid)
    steps: dict[str, Planned] = {}
    for number, stage in enumerate(recipe.stages):
        for step in stage.steps:
            inputs = _inputs(stage, step, steps)
            sections, changed = settings.apply(stage.name, step.settings, changes)
            for source in inputs.values():
                changed |= source.changes
            changed = dict(sorted(changed.items()))
            folder = exp / f"{number:02d}_{stage.name}{folder_suffix(changed)}" / step.name
            name = f"{stage.name}/{step.name}"
            steps[name] = Planned(number, step, sections, changed, folder, inputs)
    return list(steps.values())


def _inputs(stage: Stage, step: Step, plan: Mapping[str, Planned]) -> dict[str, Planned]:
    if f"{stage.name}/{step.name}" in plan:
        raise SenoneError(f"The recipe has two stages named {stage.name!r}. Give one another name.")
    for needed in step.needs.values():
        if needed not in plan:
            raise SenoneError(
                f"Stage {stage.name!r} needs {needed!r}. Put that earlier in the recipe."
            )
    return {role: plan[needed] for role, needed in step.needs.items()}


def folder_suffix(changes: Mapping[str, Any]) -> str:
    """``+key=value`` for each change, made safe and short enough for a folder's name."""
    plain = "".join(f"+{key}={settings.show(value)}" for key, value in changes.items())
    safe = re.sub(r"[^A-Za-z0-9_+=.,-]", "_", plain)[:150]
    return plain if safe == plain else f"{safe}~{digest(plain)[:8]}"


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:20]


def value_of(steps: list[Planned], key: str) -> Any:
    """A setting as the first step that has it sees it."""
    for planned in steps:
        flat, stage = settings.flatten(planned.sections), planned.folder.parent.name[3:]
        for name in (key, key.removeprefix(stage.partition("+")[0] + ".")):
            if name in flat:
                return flat[name]
    raise KeyError(key)
