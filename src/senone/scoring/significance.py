"""How much of an error rate, or of a difference between two, could be chance.

The errors within an utterance are not independent, so both methods take whole utterances as their
samples. Their random draws are seeded, so the same errors always give the same answer.

Source of the interval: Bisani and Ney (2004), "Bootstrap estimates for confidence intervals in ASR
performance evaluation".
"""

from collections.abc import Sequence

import numpy as np

from senone.scoring.error_rate import ErrorCounts

_DRAWS = 10_000
_BATCH = 250  # draws at a time, which bounds memory


def bootstrap_interval(counts: Sequence[ErrorCounts]) -> tuple[float, float]:
    """Estimate a 95% interval for an error rate, by drawing utterances with replacement.

    Args:
        counts: The errors of each utterance in the test set.

    Returns:
        The 2.5th and 97.5th percentiles of the error rates of the drawn sets, in percent.
    """
    if not counts:
        return 0.0, 0.0
    errors, tokens = np.array([(count.errors, count.tokens) for count in counts]).T
    random, rates = np.random.default_rng(0), []
    for _ in range(_DRAWS // _BATCH):
        drawn = random.integers(len(counts), size=(_BATCH, len(counts)))
        rates.append(100 * errors[drawn].sum(axis=1) / np.maximum(tokens[drawn].sum(axis=1), 1))
    low, high = np.percentile(rates, [2.5, 97.5])
    return float(low), float(high)


def paired_test(first: Sequence[ErrorCounts], second: Sequence[ErrorCounts]) -> float:
    """Test whether two systems differ, by a paired permutation test.

    If they were equally good, each utterance's difference in errors would be as likely to have
    the other sign. So the signs are drawn at random, to see how often the total is as large.

    Args:
        first: One system's errors on each utterance.
        second: The other's, on the same utterances in the same order.

    Returns:
        The two-sided p-value.
    """
    differences = np.array([a.errors - b.errors for a, b in zip(first, second, strict=True)], int)
    observed = abs(differences.sum())
    random, as_large = np.random.default_rng(0), 0
    for _ in range(_DRAWS // _BATCH):
        signs = random.choice([-1, 1], (_BATCH, len(differences)))
        as_large += int((np.abs(signs @ differences) >= observed).sum())
    return (as_large + 1) / (_DRAWS + 1)  # The observed signs count as a draw, so p is never 0.
