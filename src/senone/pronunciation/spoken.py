"""What the training speakers said: the lexicon's baseforms, beside the phones that were heard."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

from senone.lang.phones import SILENCE
from senone.pronunciation.variation import (
    Event,
    Kind,
    Phones,
    VariationModel,
    events_in,
    realisations,
)


@dataclass(frozen=True)
class Spoken:
    """The evidence that models of pronunciation variation are learnt from.

    Attributes:
        phones: The phone set.
        words: Each training utterance's words and pauses.
        bases: The baseform of each of those, with spaces between its phones.
        heard: Each utterance's surface phones, with spaces between them. It is empty if the
            search failed.
    """

    phones: Phones
    words: tuple[tuple[str, ...], ...]
    bases: tuple[tuple[str, ...], ...]
    heard: tuple[str, ...]

    def events(self) -> Iterator[Event]:
        """Yield each baseform phone in its context, with what it was heard as."""
        for baseforms, heard in zip(self.bases, self.heard, strict=True):
            if heard:
                yield from events_in(" ".join(baseforms).split(), heard.split())

    def model(self, kind: Kind) -> VariationModel:
        """Learn the confusion matrix, or the `kind` of tree that predicts from context."""
        return VariationModel.learn(self.phones, self.events(), kind)

    def by_word(self) -> Iterator[tuple[str, Phones, Phones]]:
        """Yield each word with its baseform, and its share of the phones heard."""
        for words, baseforms, heard in zip(self.words, self.bases, self.heard, strict=True):
            said = [
                (word, tuple(baseform.split()))
                for word, baseform in zip(words, baseforms, strict=True)
                if word != SILENCE
            ]
            base_phones = [phone for _, baseform in said for phone in baseform]
            surfaces = iter(realisations(base_phones, heard.split()))
            for word, baseform in said:
                yield word, baseform, tuple(chain.from_iterable(islice(surfaces, len(baseform))))
