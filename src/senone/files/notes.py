"""Whatever a reader ignores or guesses, it says. This is how.

A reader calls `note`. Inside `noting` the notes are gathered, so that a thousand files with the
same quirk make one line. Outside it, a note is shown at once.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from senone.runtime.progress import progress

PREFIX = "note: "
_EXAMPLES_SHOWN = 3


class Notes:
    """Sentences in the order in which they were first noted, each with the places it is true of."""

    def __init__(self) -> None:
        self._examples: dict[str, dict[str, None]] = {}  # a dict is a set that keeps its order

    def add(self, sentence: str, *examples: object) -> None:
        """Note a `sentence`, which is true of the `examples`."""
        self._examples.setdefault(sentence, {}).update(dict.fromkeys(map(str, examples)))

    def lines(self) -> list[str]:
        """Each sentence once, followed by its first few examples and the number of the rest."""
        lines = []
        for sentence, examples in self._examples.items():
            shown, more = (
                ", ".join(list(examples)[:_EXAMPLES_SHOWN]),
                len(examples) - _EXAMPLES_SHOWN,
            )
            if more > 0:
                shown += f" and {more:,} more"
            lines.append(f"{sentence} ({shown})." if shown else f"{sentence}.")
        return lines

    def pass_on(self) -> None:
        """Note them all again, for an enclosing `noting` or else for the user."""
        for sentence, examples in self._examples.items():
            note(sentence, *examples)


_gathering: ContextVar[Notes | None] = ContextVar("notes", default=None)


def note(sentence: str, *examples: object) -> None:
    """Say that something was ignored or guessed.

    Args:
        sentence: What was done, and any option that changes it, with no last full stop. Leave
            out what differs from file to file, so that equal notes become one.
        examples: The files, lines or words that it is true of.
    """
    gathering = _gathering.get()
    notes = gathering or Notes()
    notes.add(sentence, *examples)
    if gathering is None:
        progress.info("%s", PREFIX + notes.lines()[0])


@contextmanager
def noting() -> Iterator[Notes]:
    """Meanwhile, this thread's notes are gathered and not shown. The caller decides their fate."""
    notes = Notes()
    token = _gathering.set(notes)
    try:
        yield notes
    finally:
        _gathering.reset(token)


@contextmanager
def noting_together() -> Iterator[None]:
    """Meanwhile, notes are gathered. At the end they are passed on, with equal ones as one."""
    try:
        with noting() as notes:
            yield
    finally:
        notes.pass_on()
