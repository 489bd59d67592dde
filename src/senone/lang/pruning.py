"""Making an n-gram model smaller, by dropping the n-grams that backing off replaces best.

Dropping the n-gram h w costs about

    P(h w) (ln P(w | h) - ln(backoff(h) P(w | h')))

in the expected log probability of a text, where h' is h without its first word. Those that cost
most are kept, with their histories. Each back-off weight is then set so that the probabilities
after its history sum to 1 again.
"""

import numpy as np

from senone.lang.ngram import END, Level, NgramModel
from senone.runtime.arrays import owners


def pruned(lm: NgramModel, ngrams: int) -> NgramModel:
    """`lm` with all its unigrams, and about so many longer `ngrams`.

    Every end of each of its n-grams must be an n-gram too, as in any model that senone estimates.
    """
    offsets = lm.level_offsets
    levels = [slice(offsets[k], offsets[k + 1]) for k in range(1, lm.order + 1)]
    parent = np.concatenate(([0], owners(lm.first_child - 1)))
    log_prob = lm.log_prob.astype(np.float64)
    cost = _joint_probabilities(lm, parent, levels) * np.abs(
        log_prob - lm.backoff[parent] - log_prob[lm.suffix]
    )
    cost[: offsets[2]] = np.inf
    kept = np.zeros(len(cost), bool)
    kept[np.argsort(-cost, kind="stable")[: offsets[2] + ngrams]] = True
    for level in reversed(levels):
        kept[parent[level][kept[level]]] = kept[lm.suffix[level][kept[level]]] = True

    # What the kept children of a history leave over goes to the other words, as its end shares it.
    children = np.flatnonzero(kept[offsets[2] :]) + offsets[2]
    left, left_below = (
        np.maximum(1 - np.bincount(parent[children], np.exp(log_prob[nodes]), len(kept)), 1e-9)
        for nodes in (children, lm.suffix[children])
    )
    backoff, number = np.log(left / left_below), np.cumsum(kept) - 1
    return NgramModel.of_levels(
        lm.words,
        [
            Level(
                number[parent[nodes]] - number[: offsets[k]].max(initial=-1) - 1,
                lm.word[nodes], log_prob[nodes], backoff[nodes],
            )
            for k, level in enumerate(levels)
            for nodes in [np.flatnonzero(kept[level]) + level.start]
        ],
    )  # fmt: skip


def _joint_probabilities(lm: NgramModel, parent: np.ndarray, levels: list[slice]) -> np.ndarray:
    """How often each n-gram occurs in a text that the model's bigrams start: [nodes].

    Kneser-Ney unigrams count contexts and not occurrences, so they cannot start the chain. The
    words' frequencies are found as the steady state of the bigrams.
    """
    probability, (words, *longer) = np.exp(lm.log_prob.astype(np.float64)), levels
    joint, end = probability.copy(), 1 + lm.index[END]
    for _ in range(10 if longer else 0):
        history, word = parent[longer[0]], lm.suffix[longer[0]]
        joint[lm.start], joint[end] = joint[end], 0.0  # a sentence starts where one has ended
        backed_off = joint[: words.stop] * np.exp(lm.backoff[: words.stop])
        gained = joint[history] * probability[longer[0]] - backed_off[history] * probability[word]
        joint[words] = backed_off[1:].sum() * probability[words]
        joint[: words.stop] += np.bincount(word, gained, words.stop)
    joint[lm.start] = joint[end]
    for level in longer:
        joint[level] = joint[parent[level]] * probability[level]
    return joint
