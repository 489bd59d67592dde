"""Time labels for the lexicon's syllables, from the time labels of the words and the phones.

What was spoken seldom matches the lexicon phone for phone. So each word's nearest pronunciation is
divided into syllables and aligned with the spoken phones by edit distance. Each spoken phone then
belongs to the syllable of the lexical phone that it is aligned with.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from senone.corpus.utterance import Label
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import UNKNOWN
from senone.lang.phones import SILENCE
from senone.lang.phonetic_features import table_phone
from senone.lang.syllables import Syllabifier, Syllable
from senone.scoring.alignment import CORRECT, DELETION, INSERTION, edits


class UnmatchedError(Exception):
    """The spoken phones cannot be shared among the syllables. The message says where."""


def syllable_labels(
    words: Sequence[Label], phones: Sequence[Label], lexicon: Lexicon, syllabify: Syllabifier
) -> list[Label]:
    """Label the syllables of one utterance.

    Args:
        words: Its words, in order of time.
        phones: Its spoken phones, in order of time. Each belongs to the word around its middle.
        lexicon: The pronunciations. A word that it lacks gets the one label `UNKNOWN`.
        syllabify: Divides a pronunciation into syllables.

    Returns:
        Labels with a `Syllable.name` or `SILENCE`, which cover the phones without gap or overlap.

    Raises:
        UnmatchedError: There are no labels, or some syllable is left without a spoken phone.
    """
    if not (words and phones):
        raise UnmatchedError("it has no time labels")
    labels: list[Label] = []
    reached = phones[0].start
    middles = [(phone.start + phone.end) / 2 for phone in phones]
    for word in words:
        first, end = np.searchsorted(middles, [word.start, word.end])
        for syllable in _syllables_of_word(word, phones[first:end], lexicon, syllabify):
            if syllable.start > reached:
                labels.append(Label(reached, syllable.start, SILENCE))
            # Neighbouring words may share a phone, which stays with the first.
            if syllable.end <= reached:
                raise UnmatchedError(f"{word.name!r} has no phone of its own")
            labels.append(Label(max(syllable.start, reached), syllable.end, syllable.name))
            reached = syllable.end
    if reached < phones[-1].end:
        labels.append(Label(reached, phones[-1].end, SILENCE))
    return labels


def _syllables_of_word(
    word: Label, phones: Sequence[Label], lexicon: Lexicon, syllabify: Syllabifier
) -> list[Label]:
    spelling = lexicon.spelling(word.name)
    if spelling is None:
        return [Label(word.start, word.end, UNKNOWN)]
    forms = [variant.phones for variant in lexicon.entries[spelling]]
    if tuple(phone.name for phone in phones) not in forms:
        phones = _with_closures_joined(phones)
    spoken = [table_phone(phone.name) for phone in phones]
    paths = {form: edits([table_phone(phone) for phone in form], spoken) for form in forms}
    nearest = min(forms, key=lambda form: np.count_nonzero(paths[form] != CORRECT))
    syllables = syllabify(nearest)
    spans = _spoken_spans(syllables, paths[nearest])
    if any(first == end for first, end in spans):
        raise UnmatchedError(f"{word.name!r} is spoken as {' '.join(spoken)!r}, without a syllable")
    return [
        Label(phones[first].start, phones[end - 1].end, syllable.name)
        for syllable, (first, end) in zip(syllables, spans, strict=True)
    ]


def _with_closures_joined(phones: Sequence[Label]) -> list[Label]:
    """Join neighbours that fold to the same phone, as a stop's closure and its release do."""
    runs = [list(run) for _, run in groupby(phones, lambda phone: table_phone(phone.name))]
    return [Label(run[0].start, run[-1].end, run[0].name) for run in runs]


def _spoken_spans(syllables: Sequence[Syllable], path: np.ndarray) -> list[tuple[int, int]]:
    """Each syllable's (first, end) among the spoken phones, given the edits that lead to them."""
    sizes = [len(syllable.phones) for syllable in syllables]
    syllable_of_lexical = np.repeat(np.arange(len(syllables)), sizes)
    # An inserted phone goes with the lexical phone before it, or with the first if there is none.
    lexical_of_edit = (np.cumsum(path != INSERTION) - 1).clip(min=0)
    syllable_of_spoken = syllable_of_lexical[lexical_of_edit[path != DELETION]]
    return list(pairwise(np.searchsorted(syllable_of_spoken, range(len(syllables) + 1)).tolist()))
