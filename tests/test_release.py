"""The interface of each release stays, because people script against it. Additions are welcome.

``stored/N/interface.json`` is what `interface` gave for the release. To record a new release, run
this file with that release's Python: ``python tests/test_release.py EXP > interface.json``, where
EXP is any experiment with results.
"""

import dataclasses
import enum
import inspect
import json
import re
import sys
import tomllib
import typing
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest
import typer

import senone
from senone import pipeline

ROOT = Path(senone.__file__).parents[2]
RECORDS = sorted(Path(__file__).parent.glob("stored/*/interface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def plain(value):
    """A default as JSON, in a form that does not depend on the module that defines it."""
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {"class": type(value).__name__} | {
            field.name: plain(getattr(value, field.name)) for field in fields
        }
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return getattr(value, "__name__", str(value))


def signature(function):
    """Each public parameter with its kind and default, and its position if it can be given so."""
    parameters = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_"):
            entry = parameters[parameter.name] = {"kind": parameter.kind.name}
            if parameter.kind.name in POSITIONAL:
                entry["position"] = position
            if parameter.default is not parameter.empty:
                entry["default"] = plain(parameter.default)
            elif not parameter.kind.name.startswith("VAR_"):
                entry["required"] = True
    return parameters


def describe_class(cls):
    members = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("senone"):
            for name, member in vars(base).items():
                if isinstance(member, property | cached_property):
                    members[name] = "property"
                elif inspect.isroutine(member):
                    members[name] = {"parameters": signature(getattr(cls, name))}
    described = {"members": {name: m for name, m in members.items() if not name.startswith("_")}}
    if issubclass(cls, Exception):
        return described | {"bases": dict.fromkeys(base.__name__ for base in cls.__mro__)}
    if dataclasses.is_dataclass(cls):
        described["fields"] = {field.name: at for at, field in enumerate(dataclasses.fields(cls))}
    return described | {"parameters": signature(cls)}


def describe_module(module):
    public = {name: getattr(module, name) for name in module.__all__}
    return {
        name: describe_class(value) if inspect.isclass(value) else {"parameters": signature(value)}
        for name, value in public.items()
        if callable(value)
    }


def choices(annotation):
    if isinstance(annotation, enum.EnumType):
        return [member.value for member in annotation]
    return typing.get_args(annotation) if typing.get_origin(annotation) is typing.Literal else ()


def describe_command(command):
    """Arguments go by position, since users never type their names. Options go by flag."""
    parameters, types = {}, typing.get_type_hints(inspect.unwrap(command.callback))
    arguments = [param for param in command.params if param.param_type_name == "argument"]
    for param in command.params:
        entry = {"default": plain(param.default), "many": param.multiple or param.nargs == -1}
        entry |= {"required": True} if param.required else {}
        if param in arguments:
            parameters[f"argument {arguments.index(param)}"] = entry
        else:
            entry["takes a value"] = not param.is_flag
            entry["choices"] = dict.fromkeys(choices(types.get(param.name)))
            parameters |= dict.fromkeys([*param.opts, *param.secondary_opts], entry)
    return {"parameters": parameters}


def describe_commands():
    script = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["senone"]
    group = typer.main.get_command(import_module(script.partition(":")[0]).app)
    return {name: describe_command(c) for name, c in {"senone": group, **group.commands}.items()}


def describe_makefile():
    text = (ROOT / "Makefile").read_text()
    lists = re.findall(r"\$\(foreach name,([a-z ]+),", text)
    variables = re.findall(r"\$\(call given,(\w+)\)", text) + " ".join(lists).split()
    return {
        "targets": dict.fromkeys(" ".join(re.findall(r"^([a-z ]+):", text, re.M)).split()),
        "variables": dict.fromkeys(variables)
        | dict(re.findall(r"^(PYTHON|recipe) \??= (\S+)", text, re.M)),
    }


def describe_recipe(name):
    """Stage numbers, and each key with the stages that it can be given under."""
    recipe = pipeline.built_in(name)
    keys, stages = recipe.keys(), [stage.name for stage in recipe.stages]
    return {
        "stages": {stage: number for number, stage in enumerate(stages)},
        "keys": dict.fromkeys(keys),
    }


def describe_results(exp):
    rows = json.loads((exp / "results.json").read_text())
    kinds = {int: "number", float: "number", str: "text", list: "list", dict: "object"}
    return {field: kinds[type(value)] for field, value in rows[0].items()}


def interface(exp):
    recipes = [path.stem.replace("_", "-") for path in sorted(ROOT.glob("recipes/*.py"))]
    return {
        "senone": describe_module(senone),
        "senone.pipeline": describe_module(pipeline),
        "commands": describe_commands(),
        "make": describe_makefile(),
        "recipes": {name: describe_recipe(name) for name in recipes},
        "results.json": describe_results(exp),
    }


def breaks(released, current, path=()):
    """Yield a sentence for each removal or change, and for each new parameter without a default."""
    place = " / ".join(path)
    if not (isinstance(released, dict) and isinstance(current, dict)):
        if released != current:
            yield f"{place} was {released!r} and is {current!r}"
        return
    for name, value in released.items():
        if name in current:
            yield from breaks(value, current[name], (*path, name))
        elif name != "required":  # a parameter may gain a default
            yield f"{place} / {name} is gone"
    if path[-1:] == ("parameters",):
        for name, entry in current.items():
            if entry.get("required") and not released.get(name, {}).get("required"):
                yield f"{place} / {name} is now required"


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)
def test_all_that_was_released_stays(record, finished):
    assert list(breaks(json.loads(record.read_text()), interface(finished))) == []


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, []),
        (lambda a=0, b=1: 0, []),
        (lambda a: 0, ["parameters / b is gone"]),
        (lambda a, b=2: 0, ["parameters / b / default was 1 and is 2"]),
        (lambda a, c=0, b=1: 0, ["parameters / b / position was 1 and is 2"]),
        (lambda a, b=1, *, c: 0, ["parameters / c is now required"]),
    ],
)
def test_additions_pass_and_changes_do_not(changed, expected):
    released = {"parameters": signature(lambda a, b=1: 0)}
    assert list(breaks(released, {"parameters": signature(changed)})) == expected


if __name__ == "__main__":
    print(json.dumps(interface(Path(sys.argv[1])), indent=1))
