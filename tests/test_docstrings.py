"""Whatever a user or another package calls must say what each of its arguments is."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

import senone
from senone import pipeline

ROOT = Path(senone.__file__).parent
TREES = {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")}
# Nothing imports from `commands`, where an argument is described by its help.
PACKAGES = sorted({path.parent.name for path in ROOT.glob("*/__init__.py")} - {"commands"})
PUBLIC = {*senone.__all__, *pipeline.__all__}


def used_from_outside(package):
    """The names that other packages import from this one, and the attributes that they use."""
    imported, attributes = set(PUBLIC), defaultdict(set)
    for path, tree in TREES.items():
        for node in ast.walk(tree) if path.parts[0] != package else ():
            if isinstance(node, ast.ImportFrom) and f"{node.module}.".startswith(
                f"senone.{package}."
            ):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute):
                attributes[getattr(node.value, "id", None)].add(node.attr)
    # A module may be imported whole, as in `storage.save`.
    imported |= {name for module in set(imported) for name in attributes.get(module, ())}
    return imported, set().union(*attributes.values())


def called_from_outside(package):
    imported, attributes = used_from_outside(package)
    for path, tree in TREES.items():
        for node in tree.body if path.parts[0] == package else ():
            if isinstance(node, ast.FunctionDef) and node.name in imported:
                yield f"{path}: {node.name}", node
            elif isinstance(node, ast.ClassDef) and node.name in imported:
                methods = (one for one in node.body if isinstance(one, ast.FunctionDef))
                for method in (one for one in methods if not one.name.startswith("_")):
                    if node.name in PUBLIC or method.name in attributes:
                        yield f"{path}: {node.name}.{method.name}", method


def undocumented(function):
    """The arguments that its docstring names neither under `Args:` nor in backticks."""
    text = ast.get_docstring(function)
    if not text:
        return ["(no docstring)"]
    names = [node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)]
    names = [name for name in names if not name.startswith("_")]
    described = " ".join(
        re.findall(r"`(\w+)[`.]", text) + re.findall(r"^ +([\w*, ]+):", text, re.M)
    )
    return sorted(set(names) - {"self", "cls"} - set(re.findall(r"\w+", described)))


@pytest.mark.parametrize("package", PACKAGES)
def test_what_is_called_from_outside_documents_its_arguments(package):
    found = [(name, undocumented(function)) for name, function in called_from_outside(package)]
    assert not [f"{name}: {', '.join(missing)}" for name, missing in found if missing]


def test_every_module_says_what_it_is_for():
    assert not [str(path) for path, tree in TREES.items() if not ast.get_docstring(tree)]
