"""Scoring transcripts as people and other tools typed them: their ids, case and punctuation."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from senone.lang.noises import is_noise
from senone.lang.normaliser import Normaliser, lower_case
from senone.scoring.alignment import Pair, aligned_pairs
from senone.scoring.alternatives import has_markup, resolved

# Marks of the sentence. Those inside a token stay, as in "3.5" and the long vowel "a:".
_PUNCTUATION = re.compile(
    r'[.,;!?]+(?=[\s"”»]|$)|(?<=\w{3}):(?!\S)|["“”„«»¿¡—…、。\uff0c\uff01\uff1f]'
)


@dataclass(frozen=True)
class Rules:
    """What counts as the same word.

    Attributes:
        case_sensitive: Whether A and a differ, in words and in ids.
        punctuation: Whether "end." and "end" differ.
        optional: Whether a word in round brackets may be left out.
        normalise: Whether text is read as it is for training. Noises then go, numbers are words,
            and each Chinese character is one.
        language: The one that those numbers are read in, or "" for none.
    """

    case_sensitive: bool = False
    punctuation: bool = False
    optional: bool = True
    normalise: bool = False
    language: str = ""

    def by_id(self, transcripts: Mapping[str, Sequence[str]]) -> dict[str, Sequence[str]]:
        """The `transcripts` under ids in small letters, unless case counts or tells them apart."""
        folded = {name.casefold(): words for name, words in transcripts.items()}
        return (
            folded
            if len(folded) == len(transcripts) and not self.case_sensitive
            else {**transcripts}
        )

    def aligned(self, reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
        """Pair the words of one `reference` and its `hypothesis`, with None for a gap."""
        said, heard = self._plain(reference), self._plain(hypothesis)
        if has_markup(said, self.optional) or has_markup(heard, self.optional):
            return resolved(said, heard, self.optional)
        return aligned_pairs(said, heard)

    @cached_property
    def _normaliser(self) -> Normaliser:
        return Normaliser((), self.language)

    def _plain(self, tokens: Sequence[str]) -> list[str]:
        if self.normalise:
            tokens = [
                token
                for word in self._normaliser.words(tokens)
                for token in _spoken(word.readings or [[word.text]])
            ]
        text = " ".join(tokens) if self.case_sensitive else lower_case(" ".join(tokens)).casefold()
        return (text if self.punctuation else _PUNCTUATION.sub(" ", text)).split()


def _spoken(readings: Sequence[Sequence[str]]) -> list[str]:
    """A word's readings without their noises, as sclite's alternatives if there are several."""
    spoken = [[word for word in reading if not is_noise(word)] for reading in readings]
    if len(spoken) == 1:
        return spoken[0]
    return ["{", *" / ".join(" ".join(words) or "@" for words in spoken).split(), "}"]
