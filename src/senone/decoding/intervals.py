"""An alignment as words and phones with their times."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from senone.corpus.utterance import Label
from senone.features.clock import Clock
from senone.hmm.alignment import Alignment, phone_positions
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import PAUSE, Vocabulary
from senone.runtime.arrays import offsets_of


class SpokenWord(NamedTuple):
    """A word or a pause, with the frames [phones + 1] at which its phones start and it ends."""

    pronunciation: int
    edges: list[int]


def spoken_words(
    scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment
) -> Iterator[list[SpokenWord]]:
    """The words and pauses of each utterance, with frames counted from its own start.

    The `alignment` was made with this `scheme` and `vocabulary`. An utterance that failed is empty.
    """
    spoken = alignment.pronunciations.tolist()
    first_phone = offsets_of([len(vocabulary.phones[p]) for p in spoken])
    positions = phone_positions(scheme, vocabulary, alignment)
    edges = np.searchsorted(positions, np.arange(first_phone[-1] + 1))
    for first, end in zip(alignment.offsets, alignment.offsets[1:], strict=False):
        first_frame = edges[first_phone[first]]
        yield [
            SpokenWord(
                spoken[w], (edges[first_phone[w] : first_phone[w + 1] + 1] - first_frame).tolist()
            )
            for w in range(first, end)
        ]


def time_labels(
    scheme: UnitScheme, vocabulary: Vocabulary, words: list[SpokenWord], clock: Clock
) -> tuple[tuple[Label, ...], tuple[Label, ...]]:
    """An utterance's labels in seconds: its phones with the pauses, and its words without.

    Args:
        scheme: Names the phones.
        vocabulary: Spells and names the pronunciations.
        words: One utterance of `spoken_words`.
        clock: Turns frames into seconds.
    """
    phones: list[Label] = []
    word_labels: list[Label] = []
    for pronunciation, edges in words:
        times = [clock.boundary(frame) for frame in edges]
        names = (scheme.phones[phone] for phone in vocabulary.phones[pronunciation])
        phones += map(Label, times, times[1:], names)
        if pronunciation != PAUSE:
            word_labels.append(Label(times[0], times[-1], vocabulary.words[pronunciation]))
    return tuple(phones), tuple(word_labels)
