"""Whether syllables that the acoustic model never heard are harder, the language model apart.

A syllable that training lacks is also unlikely under the language model, which hurts, and long,
which helps. So each is compared only with common syllables that are alike in both. Its *stratum* is
its number of phones together with the whole part of

    ln P(s | before, after) = ln [P(s | before) P(after | s) / sum over x of the same for x]

which is all that a bigram says for the syllable s against its rivals, between its true neighbours.
The *gap* is the share of unseen syllables that are right, less the share of common ones, where each
stratum's common syllables weigh as much as its unseen ones do.

Some gap may remain for other reasons, as rare words are spoken more carefully. A system of
triphones has no models of syllables to lack, so its gap is the control.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from senone.files.tables import markdown_table
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import END, START, UNKNOWN, NgramModel, advance_each
from senone.scoring.alignment import aligned_pairs
from senone.scoring.differences import drawn_utterances, with_interval
from senone.scoring.error_rate import Transcripts

COMMON = 10  # a syllable that training has this often is common
_LONGEST = 5  # phones; longer syllables are too few for strata of their own
_BAND_EDGES = (0, 1, 2, 4, 7, 10, 100, 1000)


class Tokens(NamedTuple):
    """The syllables of a set's references, joined. Each field is [tokens].

    Attributes:
        utterance: The number of its utterance.
        heard: How often the acoustic training had it.
        stratum: Equal for syllables that are alike in length and in probability.
        usable: Whether it is fit for the comparison at like probability.
    """

    utterance: np.ndarray
    heard: np.ndarray
    stratum: np.ndarray
    usable: np.ndarray


def describe_tokens(
    references: Transcripts,
    guessed: Mapping[str, Sequence[bool]],
    syllables: Lexicon,
    lm: NgramModel,
    heard: Counter[str],
    possible: Collection[str],
) -> Tokens:
    """Say of each syllable in the references how well the two models know it.

    Args:
        references: The syllables of each utterance.
        guessed: Whether each comes from a word that the lexicon lacks. Those may be wrong, and so
            are not usable.
        syllables: The phones of each syllable.
        lm: The bigram. A syllable that its text never has is not usable.
        heard: The count of each syllable in the training references.
        possible: The syllables in any pronunciation of a training word. One of these with no count
            is not usable, since a system's own alignment may have chosen it.
    """
    said = [syllable for sentence in references.values() for syllable in sentence]
    count = np.array([heard[syllable] for syllable in said], int)
    utterance = np.repeat(np.arange(len(references)), [len(s) for s in references.values()])

    # Whatever stands in the text is followed by something, and so has a bigram.
    has_bigram = np.diff(lm.first_child)[1:] > 0
    in_text = {syllable for syllable in syllables.entries if has_bigram[lm.index[syllable]]}
    usable = np.array([s in in_text and (s in heard or s not in possible) for s in said], bool)
    usable &= ~np.array([flag for name in references for flag in guessed[name]], bool)

    length = [len(syllables.entries[s][0].phones) if s in in_text else 0 for s in said]
    log_prob = np.fromiter(log_probabilities_in_context(lm, references), float)
    kinds = np.column_stack([np.minimum(length, _LONGEST), np.floor(log_prob)])
    return Tokens(utterance, count, np.unique(kinds, axis=0, return_inverse=True)[1], usable)


def log_probabilities_in_context(lm: NgramModel, references: Transcripts) -> Iterator[float]:
    """Yield ln P(s | before, after) under the bigram `lm`, for each token of the `references`."""
    every = np.arange(len(lm.words))

    @cache
    def leaving(before: int) -> np.ndarray:
        return advance_each(lm.trie, np.array([1 + before]), every)[0][0].astype(np.float32)

    @cache
    def reaching(after: int) -> np.ndarray:
        return advance_each(lm.trie, 1 + every, np.array([after]))[0][:, 0].astype(np.float32)

    for sentence in references.values():
        numbers = [lm.index.get(token, lm.index[UNKNOWN]) for token in (START, *sentence, END)]
        for before, token, after in zip(numbers, numbers[1:], numbers[2:], strict=False):
            joint = leaving(before) + reaching(after)
            joint[lm.index[END]] = -np.inf  # nothing follows the end
            yield float(joint[token] - logsumexp(joint))


def are_right(references: Transcripts, hypotheses: Transcripts) -> np.ndarray:
    """Whether the `hypotheses` have each token of the `references` right: bool [tokens]."""
    pairs = (aligned_pairs(said, hypotheses.get(name, ())) for name, said in references.items())
    return np.array([a == b for aligned in pairs for a, b in aligned if a is not None], bool)


def count_table(tokens: Tokens, right: Mapping[str, np.ndarray]) -> str:
    """A Markdown table of the percentage of all `tokens` that are right, by count in training.

    `right` has `are_right` for each system.
    """
    names = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(_BAND_EDGES)]
    band = np.digitize(tokens.heard, _BAND_EDGES) - 1
    bands = [band == number for number in range(len(_BAND_EDGES))]
    lines = [["(tokens)", *(str(within.sum()) for within in bands)]]
    for system, is_right in right.items():
        shares = (100 * is_right[within].mean() if within.any() else np.nan for within in bands)
        lines.append([system, *map(_percentage, shares)])
    return markdown_table(["count in training", *names, f"{_BAND_EDGES[-1]}+"], lines, 1)


def matched_shares(tokens: Tokens, right: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compare unseen syllables with common ones, in the strata that have both.

    Args:
        tokens: The references.
        right: One system's `are_right`.

    Returns:
        The number of unseen tokens compared, the percentage of them that are right, and that of
        the common ones. Each is [1 + draws], under `drawn_utterances`.
    """
    shape = (tokens.utterance.max() + 1, tokens.stratum.max() + 1)
    draws = drawn_utterances(shape[0]).astype(float)

    def by_stratum(chosen: np.ndarray) -> np.ndarray:
        counts = np.zeros(shape)
        np.add.at(counts, (tokens.utterance, tokens.stratum), chosen & tokens.usable)
        return draws @ counts

    is_unseen, is_common = tokens.heard == 0, tokens.heard >= COMMON
    common = by_stratum(is_common)
    unseen, unseen_right = (by_stratum(x) * (common > 0) for x in (is_unseen, is_unseen & right))
    expected_right = unseen * by_stratum(is_common & right) / np.maximum(common, 1)
    compared = unseen.sum(axis=1)
    scale = 100 / np.where(compared > 0, compared, np.nan)
    return compared, scale * unseen_right.sum(axis=1), scale * expected_right.sum(axis=1)


def unseen_table(
    tokens: Tokens, right: Mapping[str, np.ndarray], controls: Mapping[str, str]
) -> str:
    """A Markdown table of each system's gap, and of how far it lies from its control's.

    Args:
        tokens: The references.
        right: `are_right` for each system.
        controls: The control of each system that has one.
    """
    shares = {system: matched_shares(tokens, is_right) for system, is_right in right.items()}
    gaps = {system: unseen - common for system, (_, unseen, common) in shares.items()}
    lines = [
        [
            system,
            f"{compared[0]:.0f}",
            _percentage(unseen[0]),
            _percentage(common[0]),
            with_interval(gaps[system]),
            with_interval(gaps[system] - gaps[controls[system]]) if system in controls else "",
        ]
        for system, (compared, unseen, common) in shares.items()
    ]
    header = ["system", "unseen tokens", "right %", "like common ones %", "gap", "less control's"]
    return markdown_table(header, lines, 1)


def _percentage(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.1f}"
