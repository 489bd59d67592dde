"""A sweep's rows: the mean over a cell's repeats, and its difference from the baseline."""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean, stdev

from senone.experiment.rows import Row
from senone.scoring.error_rate import ErrorCounts, score
from senone.scoring.repeats import p_values, pooled
from senone.scoring.significance import bootstrap_interval
from senone.scoring.trn import read_transcripts

_AVERAGED = (
    "error_rate",
    "errors",
    "substitutions",
    "deletions",
    "insertions",
    "sentences_correct",
)


def task_of(row: Row) -> tuple[str, str, str]:
    """The system, set and metric of a `row`. Only rows that agree in these are compared."""
    return row["system"], row["set"], row["metric"]


def hypothesis_files(row: Row) -> list[str]:
    """Those that a `row` was scored from: one, or one for each repeat."""
    return row.get("hyps", [row["hyp"]])


def averaged(exp: Path, first: Sequence[Row], later: Sequence[Sequence[Row]]) -> list[Row]:
    """The rows of a cell's `first` run, as means over that and the `later` runs in `exp`.

    Each gains ``error_rates`` and ``hyps``, which have an entry a run, and ``spread``, the standard
    deviation of the rates. A system that the seed does not reach has only its first run.
    """
    rows = []
    for row in first:
        runs = [row, *(other for run in later for other in run if task_of(other) == task_of(row))]
        if len(runs) > 1:
            rates = [run["error_rate"] for run in runs]
            row = row | {name: round(mean(run[name] for run in runs), 4) for name in _AVERAGED}
            row |= {"error_rates": rates, "spread": round(stdev(rates), 4)}
            row["hyps"] = [run["hyp"] for run in runs]
            row["interval"] = [round(x, 4) for x in bootstrap_interval(pooled(_errors(exp, row)))]
        rows.append(row)
    return rows


def compared(exp: Path, row: Row, baseline: Sequence[Row]) -> Row:
    """`row` of `exp`, with its ``difference`` from its like in `baseline`, and their p-values.

    It is left as it is if the settings changed the references themselves.
    """
    base = next((other for other in baseline if task_of(other) == task_of(row)), None)
    if base is None or (exp / base["ref"]).read_bytes() != (exp / row["ref"]).read_bytes():
        return row
    difference = {"difference": row["error_rate"] - base["error_rate"]}
    return row | difference | p_values(_errors(exp, row), _errors(exp, base))


def _errors(exp: Path, row: Row) -> list[list[ErrorCounts]]:
    references = read_transcripts(exp / row["ref"])
    runs = (read_transcripts(exp / name) for name in hypothesis_files(row))
    return [list(score(references, hypotheses).values()) for hypotheses in runs]
