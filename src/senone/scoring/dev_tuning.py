"""Choosing the LM weight and the insertion penalty, by the errors that they give on dev.

A lattice keeps acoustic and language scores apart, so each pair of weights on a grid costs only a
best path through it. The search, though, was pruned with the first weights. If dev prefers an LM
weight far from that one, it is searched a second time.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from senone.decoding.hypotheses import spell
from senone.decoding.lattice import Lattice, Weights
from senone.decoding.tuning import best_weights, candidates, errors_by_weights
from senone.scoring.error_rate import count_errors
from senone.scoring.metric import Metric

log = logging.getLogger(__name__)

_FAR = 1.3  # lattices made with an LM weight this many times off are made again

Lattices = Mapping[str, Lattice]


class Tuned(NamedTuple):
    """Dev's `lattices`, the weights that they were `searched` with, and the `best` to read them."""

    lattices: Lattices
    searched: Weights
    best: Weights


def tune_search(
    search: Callable[[Weights], Lattices], words: Sequence[str], metric: Metric, start: Weights
) -> Tuned:
    """Search dev, once or twice, and choose the weights.

    Args:
        search: Gives dev's lattices, pruned with the weights that it is handed.
        words: The word of each pronunciation.
        metric: The error rate to lower.
        start: The weights of the first search.
    """
    lattices = search(start)
    best, errors = tune(lattices, words, metric, start)
    if is_far(best, start):
        again = search(best)
        retuned, errors_again = tune(again, words, metric, best)
        if errors_again <= errors:  # heavy weights can crowd the right words out of the beam
            return Tuned(again, best, retuned)
    return Tuned(lattices, start, best)


def is_far(weights: Weights, searched: Weights) -> bool:
    """Whether lattices pruned with the weights `searched` are a poor fit for `weights`."""
    return not 1 / _FAR < weights.lm / searched.lm < _FAR


def tune(
    lattices: Lattices, words: Sequence[str], metric: Metric, centre: Weights
) -> tuple[Weights, float]:
    """The weights near `centre` that make fewest errors by `metric`, and how many they make.

    `lattices` are those of dev, and `words` has the word of each of their pronunciations.
    """

    def errors_of(name: str, path: tuple[int, ...]) -> int:
        return count_errors(metric.references["dev"][name], metric.spell(spell(path, words))).errors

    grid = candidates(centre)
    errors = np.zeros(len(grid))
    for name, lattice in lattices.items():
        errors += errors_by_weights(lattice, grid, partial(errors_of, name))
    best = best_weights(grid, errors)
    log.info("dev prefers LM weight %g and insertion penalty %g", *best)
    return best, float(errors[grid.index(best)])
