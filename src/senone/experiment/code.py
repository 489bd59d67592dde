"""Describing a function, so that a step's key changes when the user's own code does.

senone's functions and those of installed libraries count by name alone. A user's function counts
by its compiled code and by all that it refers to: other functions, classes, modules and values,
and so on in turn. So an edit to a helper reruns the steps that reach it and no others, while
comments, docstrings and blank lines rerun nothing. Compiled code is also what really runs, which
a source file that was edited in the meantime is not.
"""

import dataclasses
import dis
import hashlib
import importlib.util
import os
import re
import sys
import types
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from functools import cache, cached_property, partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from senone.files.digests import digest
from senone.files.storage import is_default
from senone.runtime.users_code import is_users_file, is_users_module

_PACKAGE = Path(__file__).resolve().parents[1]
_PLAIN = (str, int, float, bool, type(None))
# What Python adds to a class or a module, and which says nothing of what it computes.
_BOOKKEEPING = re.compile(
    "__(annotations|builtins|cached|dataclass_.*|dict|doc|file|firstlineno|loader|match_args|module"
    "|name|package|path|slotnames|spec|static_attributes|warningregistry|weakref)__|_abc_impl"
)


class Description:
    """Turns functions and values into plain data, noting each file of the user's that it meets.

    Args:
        settings_classes: Classes whose fields do not count, since the key has their values.
    """

    def __init__(self, settings_classes: Collection[type] = ()) -> None:
        self.files: set[str] = set()
        self._settings_classes = settings_classes
        self._seen: dict[int, tuple[int, object]] = {}  # holds each object, so no id is used twice

    def of(self, value: Any) -> Any:
        """`value` as lists, strings and numbers, which are the same from one run to the next."""
        if type(value) in _PLAIN:
            return value
        if isinstance(value, PurePath):
            return str(value)
        if isinstance(value, tuple):
            return [self.of(item) for item in value]
        if isinstance(value, np.ndarray | np.generic):
            return self._array(np.asarray(value))
        if isinstance(value, set | frozenset):
            return sorted(digest(self._apart(item)) for item in value)
        if dataclasses.is_dataclass(value) and not _is_users_class(type(value)):
            return self._library_dataclass(value)
        if id(value) in self._seen:  # a function may call itself, and a list may hold itself
            return ["seen", self._seen[id(value)][0]]
        self._seen[id(value)] = len(self._seen), value
        return self._composite(value)

    def _apart(self, value: Any) -> Any:
        """For a member of a set, whose description must not depend on the order of the set."""
        seen = dict(self._seen)
        described, self._seen = self.of(value), seen
        return described

    def _composite(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.of(item) for item in value]
        if isinstance(value, dict):
            return [[self.of(key), self.of(item)] for key, item in value.items()]
        if isinstance(value, partial):
            return [self.of(part) for part in (value.func, value.args, value.keywords)]
        if isinstance(value, types.MethodType):
            return [self.of(value.__func__), self.of(value.__self__)]
        if isinstance(value, property):
            return self.of(value.fget)
        if isinstance(value, cached_property):
            return self.of(value.func)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType) and is_users_file(value.__code__.co_filename):
            return self._function(value)
        return self._object(value)

    def _function(self, function: types.FunctionType) -> Any:
        code, namespace = function.__code__, function.__globals__
        self.files.add(code.co_filename)
        instructions = list(_instructions(code))
        names = [step.argval for step in instructions if step.opname in _LOADS_OF_GLOBALS]
        return [
            self._code(code),
            self.of((function.__defaults__, function.__kwdefaults__)),
            [self.of(_contents(cell)) for cell in function.__closure__ or ()],
            [[name, self.of(namespace[name])] for name in sorted(set(names) & namespace.keys())],
            [self.of(module) for module in _imported_within(instructions, namespace)],
        ]

    def _code(self, code: types.CodeType) -> Any:
        """Each instruction with its argument. Line numbers and the docstring are not among them."""

        def argument(step: dis.Instruction) -> Any:
            if step.opcode not in dis.hasconst:
                return step.argval if isinstance(step.argval, str) else step.arg
            constant = code.co_consts[step.arg or 0]
            return self._code(constant) if isinstance(constant, types.CodeType) else constant

        steps = [step for step in dis.get_instructions(code) if step.opname != "NOP"]
        return [[step.opname, self._apart(argument(step))] for step in steps]

    def _class(self, kind: type) -> Any:
        if not _is_users_class(kind):
            return kind.__name__
        members = {
            name: member for name, member in vars(kind).items() if not _is_generated(kind, member)
        }
        if dataclasses.is_dataclass(kind):
            fields = dataclasses.fields(kind)
            for field in fields:
                members[field.name] = field.default, field.default_factory
                if kind in self._settings_classes:
                    del members[field.name]
        return [self.of(kind.__bases__), self._namespace(members)]

    def _module(self, module: types.ModuleType) -> Any:
        """All of a user's module counts, since any name in it may be looked up."""
        if not is_users_module(module):
            return module.__name__
        self.files.update(filter(None, [getattr(module, "__file__", None)]))
        return self._namespace(vars(module))

    def _namespace(self, members: Mapping[str, Any]) -> Any:
        names = sorted(name for name in members if not _BOOKKEEPING.fullmatch(name))
        return [[name, self.of(members[name])] for name in names]

    def _library_dataclass(self, value: Any) -> Any:
        """Fields at their defaults are left out, so that a release may add some."""
        if isinstance(value, type):
            return self._class(value)
        fields = [
            [field.name, self.of(getattr(value, field.name))]
            for field in dataclasses.fields(value)
            if not is_default(field, getattr(value, field.name))
        ]
        return [type(value).__name__, fields]

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype.hasobject:
            return self.of(array.tolist())
        return [array.dtype.str, list(array.shape), hashlib.sha256(array.tobytes()).hexdigest()]

    def _object(self, value: Any) -> Any:
        kind = type(value)
        # A function under a decorator, such as functools.cache, numba.njit or numpy.vectorize.
        if inner := getattr(value, "__wrapped__", None) or getattr(value, "pyfunc", None):
            return self.of(inner)
        if isinstance(value, Enum):
            return [value.name, self.of(value.value)]
        if _is_users_class(kind):
            slots = {name: getattr(value, name, None) for name in getattr(kind, "__slots__", ())}
            return [self.of(kind), self._namespace(getattr(value, "__dict__", slots))]
        if callable(value) and hasattr(value, "__name__"):
            return value.__name__
        if hasattr(value, "__array__"):  # a table or a tensor, whose text would be cut short
            return self._array(np.asarray(value))
        if value is os.environ:
            return "environ"  # most of it differs from one shell to the next
        if kind.__module__ == "logging":
            return kind.__name__  # a logger's text has its level, which the runner changes
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


_LOADS_OF_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME")


@cache
def senone_source() -> str:
    """A digest of senone's own source, by which a table can tell rows of different code apart."""
    paths = sorted(path for path in _PACKAGE.rglob("*.py") if path.parent.name != "recipes")
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in paths])


def _is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    # A recipe file is run, and not kept as a module.
    return module is None or module.__name__ == "__main__" or is_users_module(module)


def _is_generated(kind: type, member: Any) -> bool:
    """Whether it is a method that `dataclass` wrote, which changes whenever a field is added."""
    code = getattr(getattr(member, "__wrapped__", member), "__code__", None)
    return dataclasses.is_dataclass(kind) and code is not None and code.co_filename == "<string>"


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # the variable has no value yet
        return None


def _imported_within(
    instructions: list[dis.Instruction], namespace: dict[str, Any]
) -> Iterator[types.ModuleType]:
    """The user's modules that ``import`` statements inside a function name."""
    for index, step in enumerate(instructions):
        if step.opname != "IMPORT_NAME":
            continue
        # The two constants before it are the number of leading dots and the names to take.
        dots, taken = [load.argval for load in instructions[:index] if "LOAD_" in load.opname][-2:]
        try:
            spec = None if dots else importlib.util.find_spec(step.argval.partition(".")[0])
            places = [*(spec.submodule_search_locations or ()), spec.origin] if spec else []
            if dots or any(is_users_file(place) for place in places if place and "." in place):
                yield __import__(step.argval, namespace, None, taken, dots)
        except (ImportError, ValueError):
            continue  # it fails again when the step runs, and is reported then
