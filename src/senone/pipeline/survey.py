"""Which steps of an experiment are current under today's recipe, and why the others are not."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from senone.errors import SenoneError
from senone.experiment.settings import show
from senone.experiment.stamp import read_stamp, stamped_steps, title_of
from senone.pipeline.keys import Keys
from senone.pipeline.plan import Planned, plan
from senone.pipeline.recipe import Recipe
from senone.synthesis.build import only_if_written


@dataclass(frozen=True)
class Status:
    """What a run would do with one step.

    Attributes:
        step: Its folder relative to the experiment, such as ``04_tri/train``.
        state: A ``current`` step does not run. One that is ``waiting`` runs only if an input comes
            out with other bytes than before. The others run.
        reason: Why, in words. For a waiting step it is why the first of its inputs runs.
    """

    step: str
    state: Literal["current", "missing", "stale", "damaged", "waiting", "asked"]
    reason: str = ""

    def __str__(self) -> str:
        if self.state == "waiting":
            return f"stale unless its inputs come out the same ({self.reason})"
        return f"{self.state} ({self.reason})" if self.reason else self.state

    @property
    def cause(self) -> str:
        """The step at the root of it, with what is wrong there."""
        if self.state == "waiting":
            return self.reason
        return f"{self.step}: {self.reason}" if self.reason else f"{self.step} is {self.state}"


def status_of(planned: Planned, keys: Keys, adopt: bool, pending: Status | None = None) -> Status:
    """Judge one step.

    Args:
        planned: The step.
        keys: Those of its experiment.
        adopt: Whether to complete a stamp of format 1, if the step is current.
        pending: The status of an input that is not current, if it has one.
    """
    stamp = read_stamp(planned.folder)
    if stamp is None:
        return Status(planned.title, "missing")
    if reason := keys.own_change(planned, stamp):
        return Status(planned.title, "stale", reason)
    if name := keys.damage(planned, stamp):
        return Status(planned.title, "damaged", f"{name} is not as it was written")
    if pending:
        return Status(planned.title, "waiting", pending.cause)
    if reason := keys.input_change(planned, stamp):
        return Status(planned.title, "stale", reason)
    if adopt and stamp.origin is None:
        keys.adopt(planned, stamp)
    return Status(planned.title, "current")


class Survey:
    """Judges steps without running any, and each only once.

    Args:
        keys: Those of the experiment.
        adopt: Whether to complete the stamps of format 1 that turn out to be current.
        rerun_from: The first stage that the user has asked to run again, if any.
    """

    def __init__(self, keys: Keys, adopt: bool, rerun_from: int | None = None) -> None:
        self._keys, self._adopt, self._rerun_from = keys, adopt, rerun_from
        self._known: dict[Path, Status] = {}

    def status(self, planned: Planned) -> Status:
        """That of the step `planned`, after those of all that it is made from."""
        if planned.folder not in self._known:
            self._known[planned.folder] = self._judge(planned)
        return self._known[planned.folder]

    def stale_steps(self, recipe: Recipe, exp: Path, first: Iterable[Planned]) -> dict[str, str]:
        """Each finished step in `exp` that `recipe` would not give today, with the cause.

        A step in a sibling folder is judged under the changes that it was made with. The steps
        `first` are judged before any other.
        """
        for planned in first:
            self.status(planned)
        plans: dict[str, dict[Path, Planned]] = {}
        stale = {}
        for folder, stamp in stamped_steps(exp):
            changes = {key: show(value) for key, value in stamp.changes.items()}
            try:
                if folder not in self._known and str(changes) not in plans:
                    plans[str(changes)] = {step.folder: step for step in plan(recipe, exp, changes)}
                status = self._known.get(folder) or self.status(plans[str(changes)][folder])
                cause = None if status.state == "current" else status.cause
            except SenoneError as error:
                cause = f"the recipe refuses its settings: {str(error).partition('. ')[0]}"
            except KeyError:
                cause = "the recipe has no such step under those settings"
            if cause:
                stale[title_of(folder)] = cause
        return stale

    def _judge(self, planned: Planned) -> Status:
        if self._rerun_from is not None and planned.number >= self._rerun_from:
            return Status(
                planned.title, "asked", f"stage {self._rerun_from} and those after it run"
            )
        inputs = [self.status(source) for source in planned.inputs.values()]
        pending = next((status for status in inputs if status.state != "current"), None)
        try:
            with only_if_written():
                return status_of(planned, self._keys, self._adopt, pending)
        except (SenoneError, OSError) as error:  # such as a lexicon that is no longer there
            return Status(planned.title, "stale", str(error).rstrip("."))
