"""Settings: a step's defaults, and the ``KEY=VALUE`` changes that a user makes to them.

A step has named sections. Each is a plain value (``distance``) or a frozen dataclass whose fields
are the keys beneath it (``tying.leaves``). A key changes every stage that has it, unless the name
of one stage comes first (``tri.tying.leaves``).
"""

import dataclasses
import difflib
import math
import re
import types
import typing
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from senone.errors import SenoneError

Sections = Mapping[str, Any]

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Choice:
    """A section that is one name among `options`. A step sees the name, unless they are a map."""

    value: str
    options: Collection[str]

    @property
    def chosen(self) -> Any:
        assert isinstance(self.options, Mapping)
        return self.options[self.value]


def flatten(sections: Sections) -> dict[str, Any]:
    """Every key with its value."""
    flat = {}
    for name, section in sections.items():
        if isinstance(section, Choice):
            flat[name] = section.value
        elif dataclasses.is_dataclass(section):
            fields = dataclasses.fields(section)
            flat |= {f"{name}.{field.name}": getattr(section, field.name) for field in fields}
        else:
            flat[name] = section
    return flat


def split_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """``KEY=VALUE`` texts as a dictionary, in which the last value of a key stands."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise SenoneError(f"Write the setting {assignment!r} as KEY=VALUE, with no spaces.")
        changes[key.strip()] = value.strip()
    return changes


def unknown(kind: str, name: str, valid: Collection[str]) -> SenoneError:
    """The error for a name that is not one of `valid`, with the nearest that is."""
    tails = [option for option in valid if option.endswith(f".{name}")]
    nearest = sorted(tails, key=len) or difflib.get_close_matches(name, valid, 1, cutoff=0)
    choices = f" The choices are {', '.join(valid)}." if len(valid) <= 12 else ""
    return SenoneError(f"Unknown {kind} {name!r}. Did you mean {nearest[0]!r}?{choices}")


def apply(
    stage: str, sections: Sections, changes: Mapping[str, str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A step's sections with the changes made, and those of the changes that made a difference."""
    values, effective = {}, {}
    for key, default in flatten(sections).items():
        written = next((form for form in (f"{stage}.{key}", key) if form in changes), None)
        if written is not None:
            values[key] = _parse(written, changes[written], _type_of(sections, key))
            if values[key] != default:
                effective[written] = values[key]

    resolved: dict[str, Any] = {}
    for name, section in sections.items():
        if isinstance(section, Choice):
            choice = Choice(values.get(name, section.value), section.options)
            resolved[name] = choice if isinstance(choice.options, Mapping) else choice.value
        elif dataclasses.is_dataclass(section) and not isinstance(section, type):
            own = {k.partition(".")[2]: v for k, v in values.items() if k.startswith(f"{name}.")}
            try:
                resolved[name] = dataclasses.replace(section, **own)
            except SenoneError as error:
                raise SenoneError(f"Bad {name} setting: {str(error).rstrip('.')}.") from None
        else:
            resolved[name] = values.get(name, section)
    return resolved, effective


def show(value: Any) -> str:
    """A value as a user would write it."""
    if isinstance(value, tuple | list):
        return ",".join(map(show, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _type_of(sections: Sections, key: str) -> Any:
    name, _, field = key.partition(".")
    section = sections[name]
    if isinstance(section, Choice):
        return section
    return typing.get_type_hints(type(section))[field] if field else type(section)


def _parse(key: str, text: str, kind: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if isinstance(kind, Choice) or origin is Literal:
        options = kind.options if isinstance(kind, Choice) else arguments
        spelt = text.lower().replace("_", "-")
        for option in options:
            if spelt == option.lower().replace("_", "-"):
                return option
        raise unknown(key, text, options)
    if origin in (types.UnionType, typing.Union):
        return None if text.lower() == "none" else _parse(key, text, arguments[0])
    if origin is tuple:
        # In a sweep, commas part the cells, so a plus sign parts the items as well.
        parts = [text] if Path(text).is_file() else re.split("[,+]", text)
        return tuple(_parse(key, part, arguments[0]) for part in parts if part)
    try:
        value = _BOOLEANS[text.lower()] if kind is bool else kind(text)
        if kind is not float or math.isfinite(value):
            return value
    except (KeyError, ValueError):
        pass
    expected = {bool: "true or false", int: "a whole number"}.get(kind, "a finite number")
    raise SenoneError(f"{key} must be {expected}, not {text!r}.")
