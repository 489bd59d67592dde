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
_EXPECTED = {bool: "true or false", int: "a whole number", float: "a finite number"}


@dataclass(frozen=True)
class Choice:
    """A section whose `value` is one name among `options`."""

    value: str
    options: Collection[str]

    @property
    def chosen(self) -> Any:
        """What the name stands for if the options are a mapping, and otherwise the name."""
        return self.options[self.value] if isinstance(self.options, Mapping) else self.value


def has_fields(section: object) -> bool:
    """Whether `section` is a dataclass, whose fields are settings, and not a single setting."""
    return dataclasses.is_dataclass(section) and not isinstance(section, Choice | type)


def flatten(sections: Sections) -> dict[str, Any]:
    """Every key of `sections`, such as ``tying.leaves``, with its value."""
    flat: dict[str, Any] = {}
    for name, section in sections.items():
        if has_fields(section):
            fields = dataclasses.fields(section)
            flat |= {f"{name}.{field.name}": getattr(section, field.name) for field in fields}
        else:
            flat[name] = section.value if isinstance(section, Choice) else section
    return flat


def split_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """`assignments` of the form ``KEY=VALUE`` as a dictionary. The last value of a key stands."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise SenoneError(f"Write the setting {assignment!r} as KEY=VALUE, with no spaces.")
        changes[key.strip()] = value.strip()
    return changes


def unknown(kind: str, name: str, valid: Collection[str]) -> SenoneError:
    """The error for a `name` that is not among the `valid` ones of its `kind`, with the nearest."""
    if not valid:
        return SenoneError(f"Unknown {kind} {name!r}. There are none to choose from.")
    with_prefix = [option for option in valid if option.endswith(f".{name}")]
    nearest = sorted(with_prefix, key=len) or difflib.get_close_matches(name, valid, 1, cutoff=0)
    choices = f" The choices are {', '.join(valid)}." if len(valid) <= 12 else ""
    return SenoneError(f"Unknown {kind} {name!r}. Did you mean {nearest[0]!r}?{choices}")


def apply(
    stage: str, sections: Sections, changes: Mapping[str, str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Make a user's changes to the settings of one step.

    Args:
        stage: The name of the step's stage, which a key may have in front.
        sections: The step's settings as the recipe has them.
        changes: Values as the user typed them, by key. Those of other steps are passed over.

    Returns:
        The changed sections; and, parsed, the changes that made a difference to them.
    """
    values, effective = {}, {}
    for key, in_recipe in flatten(sections).items():
        spellings = [form for form in (f"{stage}.{key}", key) if form in changes]
        parsed = [_parse(form, changes[form], _type_of(sections, key)) for form in spellings]
        if parsed:
            values[key] = parsed[0]
            # A stage's own key also makes a difference when it only shields it from the bare key.
            if any(value != in_recipe for value in parsed):
                effective[spellings[0]] = parsed[0]
    changed = {name: _changed(name, section, values) for name, section in sections.items()}
    return changed, effective


def show(value: Any) -> str:
    """`value` as a user would write it after the equals sign."""
    if isinstance(value, tuple | list):
        return ",".join(map(show, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def describe(settings: Mapping[str, Any]) -> str:
    """`settings` as ``KEY=VALUE`` pairs on one line."""
    return " ".join(f"{key}={show(value)}" for key, value in settings.items())


def _changed(name: str, section: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(section, Choice):
        value = values.get(name, section.value)
        if value not in section.options:
            raise unknown(name, value, section.options)
        return Choice(value, section.options) if isinstance(section.options, Mapping) else value
    if not has_fields(section):
        return values.get(name, section)
    prefix = f"{name}."
    fields = {key.removeprefix(prefix): values[key] for key in values if key.startswith(prefix)}
    try:
        return dataclasses.replace(section, **fields)
    except (SenoneError, ValueError) as error:
        raise SenoneError(f"Bad {name} setting: {str(error).rstrip('.')}.") from None


def _type_of(sections: Sections, key: str) -> Any:
    """A setting's annotation or, where it has none, the type of its value. A choice is its own."""
    name, _, field = key.partition(".")
    value = sections[name]
    if isinstance(value, Choice):
        return value
    if field:
        try:
            return typing.get_type_hints(type(value))[field]
        except NameError:  # a recipe file's annotations may be strings that nothing can resolve
            value = getattr(value, field)
    if isinstance(value, tuple | list):
        return types.GenericAlias(tuple, (type(value[0]) if value else str, ...))
    return str if value is None else type(value)


def _parse(key: str, text: str, kind: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if isinstance(kind, Choice) or origin is Literal:
        options = kind.options if isinstance(kind, Choice) else arguments
        for option in options:
            if _relaxed(text) == _relaxed(show(option)):
                return option
        raise unknown(key, text, [show(option) for option in options])
    if origin in (types.UnionType, typing.Union):
        return None if text.lower() == "none" else _parse(key, text, arguments[0])
    if origin in (tuple, list):
        # In a sweep, commas part the cells, so a plus sign parts the items as well.
        items = [text] if Path(text).is_file() else re.split("[,+]", text)
        return origin(_parse(key, item, arguments[0]) for item in items if item)
    try:
        value = _BOOLEANS[text.lower()] if kind is bool else kind(text)
        if kind is not float or math.isfinite(value):
            return value
    except (KeyError, ValueError, TypeError):
        pass
    if kind not in _EXPECTED:
        raise SenoneError(f"{key} cannot be set to {text!r}. Change it in the recipe.")
    raise SenoneError(f"{key} must be {_EXPECTED[kind]}, not {text!r}.")


def _relaxed(name: str) -> str:
    return name.lower().replace("_", "-")
