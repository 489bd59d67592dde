"""Which of a corpus's folders or tables are read, and as which sets."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from senone.corpus.importing import folded_name, standard_set_name
from senone.errors import InputError
from senone.files.notes import note

Part = TypeVar("Part")


def role_of(name: str) -> str | None:
    """Give "train", "dev" or "test" if `name` starts as that set's do, as train_clean_5 does."""
    return standard_set_name(re.split(r"[\W_\d]", name)[0])


def chosen_sets(
    root: Path, parts: Mapping[str, Part], chosen: Sequence[str]
) -> dict[str, list[Part]]:
    """Make the sets that the user asked for with ``--sets``.

    Args:
        root: The corpus, for messages.
        parts: Its folders, tables or own sets, by folded name.
        chosen: Each is ``SET=NAME``, or a name alone. That joins "train" or "dev" if it starts as
            those do, and is otherwise a set to test on. If none trains, the first does.

    Returns:
        The parts that make up each set.
    """
    roles: dict[str, str] = {}
    for choice in chosen:
        role, _, name = folded_name(choice).rpartition("=")
        name = name.strip()
        name = name if name in parts else Path(name).stem
        if name not in parts:
            remedy = f"Give --sets some of {', '.join(parts)}"
            raise InputError(root, f"has no set called {name!r}", remedy)
        if name in roles:
            raise InputError(root, f"cannot have {name} in two sets", "Name it once in --sets")
        if not (role := re.sub(r"\W", "_", role.strip())) and role_of(name) in ("train", "dev"):
            role = role_of(name) or ""
        roles[name] = standard_set_name(role or name) or role or name
    if "train" not in roles.values():
        roles[next(iter(roles))] = "train"
    note_unused([name for name in parts if name not in roles])
    sets: dict[str, list[Part]] = {}
    for name, role in roles.items():
        sets.setdefault(role, []).append(parts[name])
    return sets


def note_unused(names: Sequence[str]) -> None:
    """Say that the folders or tables with these `names`, if there are any, were not read."""
    if names:
        note("Did not read every set. --sets chooses them", *names)
