"""How much of an error rate, or of a difference between two, could be chance."""

from collections.abc import Sequence

import numpy as np

from senone.scoring.error_rate import ErrorCounts

_DRAWS = 10_000
_BATCH = 250  # draws at a time, which bounds memory


def bootstrap_interval(counts: Sequence[ErrorCounts]) -> tuple[float, float]:
    """A 95% interval for the error rate in percent, by resampling utterances (Bisani and Ney)."""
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
    """The two-sided p-value that two systems are as good, given the same utterances' errors.

    If they were, each utterance's difference would be as likely to have the other sign.
    """
    difference = np.array([a.errors - b.errors for a, b in zip(first, second, strict=True)], int)
    random, as_large = np.random.default_rng(0), 0
    for _ in range(_DRAWS // _BATCH):
        signs = random.choice([-1, 1], (_BATCH, len(difference)))
        as_large += int((np.abs(signs @ difference) >= abs(difference.sum())).sum())
    return (as_large + 1) / (_DRAWS + 1)
