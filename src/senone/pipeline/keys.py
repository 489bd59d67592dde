"""A step's key: everything that its result depends on, and how that differs from its stamp.

The key covers the step's settings that differ from their defaults, the name and version of its
function, the user's own code that it calls, and the *content* of its inputs and of the outside
files that it reads. So a rerun that gives the same bytes spares what follows it, and one that gives
other bytes renews it.

A stamp keeps each of those parts, and not only their digest. That is how senone can say why a step
is stale, and how it notices a default that has itself been edited.
"""

import dataclasses
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from senone.experiment.code import Description, senone_source
from senone.experiment.settings import Choice, flatten, has_fields, show
from senone.experiment.stamp import (
    Origin,
    Stamp,
    content_of,
    damaged_file,
    read_stamp,
    write_stamp,
)
from senone.experiment.step import Job
from senone.files.digests import MISSING, Digests, digest
from senone.files.storage import is_default
from senone.pipeline import format1
from senone.pipeline.plan import Planned
from senone.tying.distances import DISTANCES

_LISTED_FILES = 20  # more outside files than this stand in a stamp as one entry
_FUNCTION = "function"

# A user's code may count its calls or fill a cache, and that is no edit. So, for this process, the
# digest that some code has after a run stands for the one that it had before.
_digest_before_run: dict[str, str] = {}


class Keys:
    """Works out the keys of an experiment's steps, and compares them with their stamps.

    Args:
        exp: The experiment's folder.
        job_of: Makes the job of a step, which its `reads` and `fingerprint` are given.

    Attributes:
        sources: The user's source files, and the outside files, that the keys so far depend on.
    """

    def __init__(self, exp: Path, job_of: Callable[[Planned], Job]) -> None:
        self.digests, self.sources = Digests(exp), set[Path]()
        self._job_of = job_of
        self._code: dict[Path, tuple[Planned, dict[str, str]]] = {}
        self._origins: dict[Path, Origin] = {}

    def code(self, planned: Planned) -> dict[str, str]:
        """A digest of the step's function, and of each function or object among its settings."""
        if planned.folder not in self._code:
            digests = self._describe_code(planned)
            known = {label: _digest_before_run.get(now, now) for label, now in digests.items()}
            self._code[planned.folder] = planned, known
        return self._code[planned.folder][1]

    def finish(self) -> None:
        """Keep, for the next run, what this one did to the state of the user's code."""
        for planned, before in self._code.values():
            after = self._describe_code(planned)
            _digest_before_run.update({after[label]: before[label] for label in before})

    def origin(self, planned: Planned) -> Origin:
        """What the step would be made from now. Its inputs must be current."""
        stamps = {role: _stamp_of(source) for role, source in planned.inputs.items()}
        inputs = {role: stamp.content for role, stamp in stamps.items()}
        known = self._origins.get(planned.folder)
        if known is None or known.inputs != inputs:
            step, job = planned.step, self._job_of(planned)
            value = step.fingerprint(job) if step.fingerprint else None
            self._origins[planned.folder] = Origin(
                _function_name(planned),
                step.version,
                self.code(planned),
                inputs,
                self._outside(planned, job),
                value
                if value is None or isinstance(value, str)
                else digest(Description().of(value)),
            )
        return self._origins[planned.folder]

    def own_change(self, planned: Planned, stamp: Stamp) -> str | None:
        """How the step's settings or code differ from its stamp's. This needs no inputs."""
        if change := _changed_setting(planned, stamp.settings):
            return change
        if stamp.origin is None:
            return None
        name, code = _function_name(planned), self.code(planned)
        if stamp.origin.function != name:
            return f"its function is now {name}, not {stamp.origin.function}"
        if stamp.origin.version != planned.step.version:
            return f"{name} is now at version {planned.step.version}, not {stamp.origin.version}"
        for label in sorted(code.keys() | stamp.origin.code.keys()):
            if code.get(label) != stamp.origin.code.get(label):
                return f"the code of its {label} has changed"
        return None

    def input_change(self, planned: Planned, stamp: Stamp) -> str | None:
        """How what the step reads differs from what it read. Its inputs must be current."""
        if stamp.origin is None:
            return format1.change(planned, stamp, self._job_of(planned))
        then, now = stamp.origin, self.origin(planned)
        for role, source in planned.inputs.items():
            if then.inputs.get(role) != now.inputs[role]:
                is_same_step = source.title in stamp.inputs
                return f"{source.title} " + ("has changed" if is_same_step else "is a new input")
        if then.fingerprint != now.fingerprint:
            if format1.lists_corpus(planned):
                return "the corpus has changed"
            return f"its fingerprint is now {now.fingerprint!r}, not {then.fingerprint!r}"
        return _changed_file(then.outside, now.outside)

    def damage(self, planned: Planned, stamp: Stamp) -> str | None:
        """The first of the step's files that is not as it wrote it."""
        return damaged_file(planned.folder, stamp, self.digests)

    def key(self, planned: Planned, every_setting: bool = False) -> str:
        """The step's key. With `every_setting`, those at their defaults count too."""
        values = stored_settings(planned)
        left_out = set() if every_setting else _at_default(planned)
        origin = self.origin(planned)
        parts = dataclasses.asdict(origin) | {"outside": list(origin.outside.values())}
        return digest([parts, {key: values[key] for key in values.keys() - left_out}])

    def stamp(self, planned: Planned, files: dict[str, int], seconds: float) -> Stamp:
        """The stamp for a step that has just taken `seconds` to write `files`, given by size."""
        digests = {name: self.digests.of(planned.folder / name, trust_date=False) for name in files}
        return Stamp(
            self.key(planned),
            json.loads(json.dumps(planned.changes, default=str)),
            stored_settings(planned),
            {source.title: _stamp_of(source).content for source in planned.inputs.values()},
            files,
            seconds,
            self.origin(planned),
            digests,
            content_of(planned.folder, digests),
            senone_source(),
        )

    def adopt(self, planned: Planned, old: Stamp) -> None:
        """Give a current step of format 1 a whole stamp.

        It keeps its key, by which later steps of format 1 know it.
        """
        files = old.files | format1.add_files(planned, self._job_of(planned))
        stamp = replace(self.stamp(planned, files, old.seconds), key=old.key, source="")
        write_stamp(planned.folder, stamp)

    def _describe_code(self, planned: Planned) -> dict[str, str]:
        classes = [type(section) for section in planned.sections.values() if has_fields(section)]
        parts: dict[str, Any] = {_FUNCTION: planned.step.run}
        for name, section in planned.sections.items():
            if isinstance(section, Choice) and section.chosen is not DISTANCES.get(section.value):
                parts[name] = section.chosen
        parts |= {key: v for key, v in flatten(planned.sections).items() if not _is_plain(v)}
        digests = {}
        for label, part in parts.items():
            description = Description(classes)
            digests[label] = digest(description.of(part))
            self.sources.update(Path(name) for name in description.files)
        return digests

    def _outside(self, planned: Planned, job: Job) -> dict[str, str]:
        """The digests of the files that `reads` returns, or that a setting of type Path names."""
        named = [value for value in flatten(planned.sections).values() if isinstance(value, Path)]
        named += map(Path, planned.step.reads(job) if planned.step.reads else ())
        paths = [file for path in named for file in _files_at(path)]
        digests = self.digests.of_many(paths, job.threads)
        if len(paths) > _LISTED_FILES:
            return {
                f"one of {len(paths):,} files, of which {paths[0]} is the first,": digest(digests)
            }
        self.sources.update(paths)
        return dict(zip(map(str, paths), digests, strict=True))


def stored_settings(planned: Planned) -> dict[str, Any]:
    """Every setting of the step, as JSON gives it back. Code has a digest elsewhere."""
    flat = flatten(planned.sections)
    plain = {key: value if _is_plain(value) else "(code)" for key, value in flat.items()}
    return json.loads(json.dumps(plain, default=str))


def _stamp_of(planned: Planned) -> Stamp:
    stamp = read_stamp(planned.folder)
    if stamp is None:
        raise FileNotFoundError(2, "another run is replacing this step", str(planned.folder))
    return stamp


def _function_name(planned: Planned) -> str:
    function: Any = planned.step.run
    while hasattr(function, "func"):  # functools.partial
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float | Path)


def _files_at(path: Path) -> list[Path]:
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


def _at_default(planned: Planned) -> set[str]:
    """The keys that have their class's default or, for a plain value, the recipe's."""
    keys = set()
    for name, section in planned.sections.items():
        if has_fields(section):
            fields = dataclasses.fields(section)
            keys |= {f"{name}.{f.name}" for f in fields if is_default(f, getattr(section, f.name))}
        elif flatten({name: section}) == flatten({name: planned.step.settings[name]}):
            keys.add(name)
    return keys


def _changed_setting(planned: Planned, then: Mapping[str, Any]) -> str | None:
    """A setting that the step did not have then counts only if it is not at its default."""
    at_default = _at_default(planned)
    for key, value in stored_settings(planned).items():
        if key in then and then[key] != value:
            return f"{key} is now {show(value)}, not {show(then[key])}"
        if key not in then and key not in at_default:
            return f"{key} is now {show(value)}"
    return None


def _changed_file(then: Mapping[str, str], now: Mapping[str, str]) -> str | None:
    """Contents count and names do not, so a file may be moved."""
    if list(then.values()) == list(now.values()):
        return None
    for name, content in now.items():
        if content not in then.values():
            return f"{name} " + ("is missing" if content == MISSING else "has changed")
    return "it reads other files"
