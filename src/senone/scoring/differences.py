"""Differences between systems' error rates, with intervals that respect the pairing.

Both systems are scored on the same drawn utterances, so whatever makes an utterance hard for both
cancels. The interval is for the choice of test sentences, and knows nothing of training's noise.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from senone.files.tables import markdown_table
from senone.scoring.error_rate import ErrorCounts

_DRAWS = 2000


def drawn_utterances(count: int) -> np.ndarray:
    """How often each of `count` utterances is taken: int [1 + draws, count].

    The first row takes each once, and the others draw with replacement. So a figure that is worked
    out for every row gives its own value and then its bootstrap, as `with_interval` takes them.
    """
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _DRAWS)
    return np.vstack([np.ones(count, int), drawn])


def with_interval(values: np.ndarray) -> str:
    """A signed figure and its 95% interval, from its `values` under `drawn_utterances`.

    NaN stands for a figure that a draw has no data for.
    """
    if np.isnan(values[0]):
        return ""
    low, high = np.nanpercentile(values[1:], [2.5, 97.5])
    return f"{values[0]:+.1f} ({low:+.1f} to {high:+.1f})"


def difference_table(errors: Mapping[str, Mapping[str, Sequence[ErrorCounts]]]) -> str:
    """A Markdown table of each later system's error rate less each earlier one's, in points.

    Args:
        errors: By system and then metric, the errors of the same utterances in the same order.
    """
    metrics = list(dict.fromkeys(metric for system in errors.values() for metric in system))
    lines = []
    for earlier, later in combinations(errors, 2):
        cells = [
            with_interval(_rates(errors[later][metric]) - _rates(errors[earlier][metric]))
            if metric in errors[earlier] and metric in errors[later]
            else ""
            for metric in metrics
        ]
        lines.append([later, earlier, *cells])
    return markdown_table(["system", "less", *map(str.upper, metrics)], lines, 2)


def beam_table(
    searches: Mapping[tuple[str, str], tuple[Sequence[ErrorCounts], Sequence[ErrorCounts]]],
) -> str:
    """A Markdown table of what wider beams change, in points.

    Args:
        searches: By system and metric, the errors of the same utterances under the usual beams and
            under wider ones.
    """
    lines = []
    for (system, metric), (usual, wider) in searches.items():
        before, after = _rates(usual), _rates(wider)
        tokens = sum(counts.tokens for counts in usual)
        rates = [f"{before[0]:.1f}", f"{after[0]:.1f}", with_interval(after - before)]
        lines.append([system, metric.upper(), str(tokens), *rates])
    return markdown_table(["system", "error", "tokens", "usual", "wider", "change"], lines, 2)


def _rates(counts: Sequence[ErrorCounts]) -> np.ndarray:
    totals = drawn_utterances(len(counts)) @ np.array([(c.errors, c.tokens) for c in counts])
    return 100 * totals[:, 0] / np.maximum(totals[:, 1], 1)
