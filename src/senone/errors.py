"""The errors that a user can act on. The command line prints them without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike


class SenoneError(Exception):
    """Something the user can put right. The message says what, and how."""


class InputError(SenoneError):
    """A fault in one of the user's files, shown as ``file:line: problem. Remedy.``"""

    def __init__(
        self, path: str | PathLike[str], problem: str, remedy: str, line: int | None = None
    ) -> None:
        super().__init__(path, problem, remedy, line)
        self.path, self.problem, self.remedy, self.line = path, problem, remedy, line

    def __str__(self) -> str:
        place = f"{self.path}" if self.line is None else f"{self.path}:{self.line}"
        return f"{place}: {self.problem}. {self.remedy}."


class MissingExtraError(SenoneError):
    """An optional dependency is not installed. Steps that do not depend on it can still run."""

    def __init__(self, need: str, extra: str) -> None:
        super().__init__(need, extra)

    def __str__(self) -> str:
        need, extra = self.args
        return f"{need}. Install senone's `{extra}` extra: in a checkout, pip install '.[{extra}]'."


def require(condition: bool, rule: str) -> None:
    """Unless `condition` holds, refuse a setting with the `rule` that it breaks."""
    if not condition:
        raise SenoneError(rule)


_collected: ContextVar[list[InputError] | None] = ContextVar("collected faults", default=None)


def complain(error: InputError) -> None:
    """Raise an `error` that a reader could go on from, unless faults are being collected."""
    collected = _collected.get()
    if collected is None:
        raise error
    collected.append(error)


@contextmanager
def collecting() -> Iterator[list[InputError]]:
    """Meanwhile, readers list each fault and go on, so that one pass finds them all."""
    faults: list[InputError] = []
    token = _collected.set(faults)
    try:
        yield faults
    finally:
        _collected.reset(token)
