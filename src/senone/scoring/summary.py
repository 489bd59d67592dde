"""The figures that a row of the results table gives for one set."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from senone.scoring.error_rate import ErrorCounts, score
from senone.scoring.significance import bootstrap_interval


def error_summary(
    references: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """The error rate of `hypotheses` against `references`, with its parts and its interval.

    Both give each utterance's tokens by its id. Rates are in percent.
    """
    counts = list(score(references, hypotheses).values())
    total = sum(counts, ErrorCounts(0, 0, 0, 0))
    return {
        "error_rate": round(total.rate, 4),
        "errors": total.errors,
        **asdict(total),
        "interval": [round(bound, 4) for bound in bootstrap_interval(counts)],
        "sentences_correct": round(100 * np.mean([count.errors == 0 for count in counts]), 4),
    }
