"""Stages, their steps, and the job that a step is handed when it runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from senone.errors import SenoneError
from senone.experiment.settings import Choice, Sections
from senone.runtime.parallel import Map

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Job:
    """What a step is handed when it runs.

    Attributes:
        out: An empty folder for the step's results. It becomes the step's folder in the
            experiment only when the step has finished.
        scratch: A folder for checkpoints, which outlive a kill and not the step.
        inputs: The folder of each step that it needs, under the names in `Step.needs`.
        sections: The step's settings with the user's changes made. Read them with `settings`.
        parallel: ``parallel(function, items)`` yields the results in order, from threads or from
            a cluster.
        threads: The same, but always in this process, for work on data too large to send.
        corpus: The folder that ``--corpus`` named, if any.
        data: The folder for generated and downloaded corpora.
        adjustable: Those of the step's `Step.adjustable` settings that the user has not set.
    """

    out: Path
    scratch: Path
    inputs: Mapping[str, Path]
    sections: Mapping[str, Any]
    parallel: Map
    threads: Map
    corpus: Path | None
    data: Path
    adjustable: Mapping[str, Any] = field(default_factory=dict)

    def settings(self, kind: type[Kind], name: str | None = None) -> Kind:
        """One section of the step's settings, with the user's changes made.

        For example ``job.settings(TyingSettings).leaves``, or ``job.settings(int, "deltas")``.

        Args:
            kind: The section's type.
            name: Its name in `Step.settings`, which is needed only if several have that type.
        """
        found = [
            value
            for key, section in self.sections.items()
            if name in (None, key)
            for value in [section.chosen if isinstance(section, Choice) else section]
            if isinstance(value, kind)
        ]
        if len(found) != 1:
            wanted = f"of type {kind.__name__}" + (f" named {name!r}" if name else "")
            raise SenoneError(
                f"This step has {len(found)} settings {wanted}. Give job.settings the type and "
                f"the name of one of these: {', '.join(self.sections) or '(it has none)'}."
            )
        return found[0]


@dataclass(frozen=True)
class Step:
    """The unit that is checkpointed. It runs again when anything that it was made from changes.

    Attributes:
        name: Its folder within the stage's.
        run: Reads the job's inputs and settings, and writes files into ``job.out``.
        settings: Sections by name. Each is a plain value, or a frozen dataclass whose fields
            become keys such as ``tying.leaves``.
        needs: Earlier steps as ``stage/step``, each under the name that `run` knows it by.
        fingerprint: Returns any other value that the result depends on, such as an environment
            variable. A short text is shown as the reason when it changes.
        version: Raise it to run the step again after a change that senone cannot see.
        reads: Returns the files outside the experiment that `run` reads, whose content counts.
        adjustable: Settings whose value is only a suggestion, which `run` may fit to the data. Each
            key stands with that value, so one that is later given another is not adjusted.
    """

    name: str
    run: Callable[[Job], None]
    settings: Sections = field(default_factory=dict)
    needs: Mapping[str, str] = field(default_factory=dict)
    fingerprint: Callable[[Job], object] | None = None
    version: int = 1
    reads: Callable[[Job], Iterable[Path]] | None = None
    adjustable: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Stage:
    """Steps under one number. Keeping them apart lets a new beam or LM reuse a trained model.

    Attributes:
        name: Names the stage's folder, and its rows in the table.
        steps: In the order in which they run.
    """

    name: str
    steps: Sequence[Step]
