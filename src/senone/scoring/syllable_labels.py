"""Time labels for lexical syllables, from aligning the lexicon's phones with the spoken ones."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from senone.corpus.utterance import Label
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import UNKNOWN
from senone.lang.phones import SILENCE
from senone.lang.phonetic_features import folded
from senone.lang.syllables import Syllabifier
from senone.scoring.alignment import CORRECT, DELETION, INSERTION, edits


class UnmatchedError(Exception):
    """The spoken phones cannot be shared among the syllables. The message says where."""


def syllable_labels(
    words: Sequence[Label], phones: Sequence[Label], lexicon: Lexicon, syllabify: Syllabifier
) -> list[Label]:
    """Syllables and silences that tile the phones. A word that the lexicon lacks is `UNKNOWN`."""
    if not (words and phones):
        raise UnmatchedError("it has no time labels")
    labels: list[Label] = []
    middles = [(phone.start + phone.end) / 2 for phone in phones]
    for word in words:
        first, end = np.searchsorted(middles, [word.start, word.end])
        for own in _of_word(word, phones[first:end], lexicon, syllabify):
            reached = labels[-1].end if labels else phones[0].start
            if own.start > reached:
                labels.append(Label(reached, own.start, SILENCE))
            # Neighbouring words may share a phone, which stays with the first.
            if own.end <= reached:
                raise UnmatchedError(f"{word.name!r} has no phone of its own")
            labels.append(Label(max(own.start, reached), own.end, own.name))
    if labels[-1].end < phones[-1].end:
        labels.append(Label(labels[-1].end, phones[-1].end, SILENCE))
    return labels


def _of_word(
    word: Label, phones: Sequence[Label], lexicon: Lexicon, syllabify: Syllabifier
) -> list[Label]:
    spelling = lexicon.spelling(word.name)
    if spelling is None:
        return [Label(word.start, word.end, UNKNOWN)]
    heard = [folded(phone.name) for phone in phones]
    forms = [variant.phones for variant in lexicon.entries[spelling]]
    if tuple(phone.name for phone in phones) not in forms:
        # A closure and its release are one phone.
        runs = [list(run) for _, run in groupby(phones, lambda phone: folded(phone.name))]
        phones = [Label(run[0].start, run[-1].end, run[0].name) for run in runs]
        heard = [folded(phone.name) for phone in phones]
    path, lexical = min(
        ((edits([folded(phone) for phone in form], heard), form) for form in forms),
        key=lambda pair: (pair[0] != CORRECT).sum(),
    )
    syllables = syllabify(lexical)
    owner = np.repeat(np.arange(len(syllables)), [len(own.phones) for own in syllables])
    # An inserted phone joins the syllable of the lexical phone before it.
    place = (np.cumsum(path != INSERTION) - 1).clip(min=0)[path != DELETION]
    edges = np.searchsorted(owner[place], np.arange(len(syllables) + 1)).tolist()
    if len(set(edges)) <= len(syllables):
        raise UnmatchedError(f"{word.name!r} is spoken as {' '.join(heard)!r}, without a syllable")
    return [
        Label(phones[first].start, phones[end - 1].end, own.name)
        for own, first, end in zip(syllables, edges, edges[1:], strict=False)
    ]
