"""Comparing two systems that were each trained several times, from different seeds.

A difference in error rate has two sources of noise: which utterances are in the test set, and
which path training happened to take. A paired test over utterances sees only the first. So each
is tested, and the larger p-value stands: a difference must be beyond both.
"""

from collections.abc import Sequence

import numpy as np

from senone.scoring.error_rate import ErrorCounts
from senone.scoring.significance import paired_test

Runs = Sequence[Sequence[ErrorCounts]]
"""For each training of one system, its errors on each utterance of the same test set."""

_NO_ERRORS = ErrorCounts(0, 0, 0, 0)


def pooled(runs: Runs) -> list[ErrorCounts]:
    """Each utterance's errors and tokens, summed over the `runs`. Their rate is the mean rate."""
    return [sum(counts, _NO_ERRORS) for counts in zip(*runs, strict=True)]


def error_rates(runs: Runs) -> list[float]:
    """The error rate of each of the `runs`, in percent."""
    return [sum(counts, _NO_ERRORS).rate for counts in runs]


def p_values(first: Runs, second: Runs) -> dict[str, float]:
    """How likely so large a difference between `first` and `second` is by chance.

    Returns:
        ``p_utterances``, from the paired test on the pooled errors; with two runs or more,
        ``p_training``, from Welch's t-test on the runs' error rates; and ``p_value``, the larger.
    """
    tests = {"p_utterances": paired_test(pooled(first), pooled(second))}
    if min(len(first), len(second)) > 1:
        tests["p_training"] = welch_test(error_rates(first), error_rates(second))
    return tests | {"p_value": max(tests.values())}


def welch_test(first: Sequence[float], second: Sequence[float]) -> float:
    """The two-sided p-value that the samples `first` and `second` have the same mean."""
    from scipy.special import stdtr

    samples = [np.array(first), np.array(second)]
    difference = abs(samples[0].mean() - samples[1].mean())
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    if variances.sum() < 1e-18:  # the seed changed nothing, so training adds no noise
        return 1.0 if difference < 1e-9 else 0.0
    freedom = variances.sum() ** 2 / (variances**2 / [len(first) - 1, len(second) - 1]).sum()
    return float(2 * stdtr(freedom, -difference / np.sqrt(variances.sum())))
