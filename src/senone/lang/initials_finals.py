"""Chinese syllables as Initials and Finals, such as I_gw and F_ong2, in any romanisation.

A syllable is an Initial consonant, a Final and a tone: Cantonese gwong2 is gw, ong and 2. Initials
and Finals serve as the phones, and the Final carries the tone. A syllable that has no Initial gets
I_null, so every syllable has exactly two. `jyutping` and `pinyin` give each language's spelling.

Source: Kam (2003), "Pronunciation modeling for Cantonese speech recognition".
"""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from senone.lang.tones import split_tone, tone_classes, toneless

_MAX_RUN = 30  # letters without a tone or a space, which bounds the search for syllables
_NULL = "null"
# The macron, acute, caron and grave, with which pinyin marks a vowel for tones 1 to 4.
_TONE_MARKS = {"\u0304": "1", "\u0301": "2", "\u030c": "3", "\u0300": "4"}


@dataclass(frozen=True)
class Romanisation:
    """How one language spells its syllables.

    Attributes:
        name: Such as "Jyutping".
        parts: Gives the Initial ("" for none) and the Final of a toneless syllable, or None for
            letters that spell no syllable.
        spelling: Gives the syllable of an Initial and a Final.
        tones: The tone that each digit after a syllable means.
        has_tone_marks: Whether accents may stand for those digits, and ü or u: for v.
    """

    name: str
    parts: Callable[[str], tuple[str, str] | None]
    spelling: Callable[[str, str], str]
    tones: Mapping[str, str]
    has_tone_marks: bool = False

    def syllables_in(self, token: str) -> tuple[str, ...] | None:
        """The syllables of a `token` such as ``gwong2dung1``, or None if it is not made of them.

        Each syllable ends with its tone's digit, if the token gives it one.
        """
        text, syllables = token.lower(), []
        if self.has_tone_marks:
            text = re.sub("u\u0308|u:", "v", unicodedata.normalize("NFD", text))
        # A tone digit, a space, a hyphen, an underscore or an apostrophe always ends a syllable.
        separators = r"\s_'\u2019-" if self.has_tone_marks else r"\s_-"
        for run in re.findall(rf"[^\d{separators}]+\d?|\d", text):
            run_syllables = self._fewest_syllables(run) if len(run) <= _MAX_RUN else None
            if run_syllables is None:
                return None
            syllables += run_syllables
        return tuple(syllables) or None

    def phones_of(self, syllables: Sequence[str]) -> tuple[str, ...]:
        """The Initial and the Final of each of the `syllables`, in one sequence."""
        phones: list[str] = []
        for syllable in syllables:
            letters, tone = split_tone(syllable)
            parts = self.parts(letters)
            if parts is None:
                raise ValueError(f"{syllable!r} is not a {self.name} syllable")
            phones += f"I_{parts[0] or _NULL}", f"F_{parts[1]}{tone}"
        return tuple(phones)

    def syllables_of(self, phones: Sequence[str]) -> tuple[str, ...]:
        """The syllables that `phones` spell, where Initials and Finals alternate."""
        return tuple(
            self.spelling(sound_of(initial), sound_of(final)) + split_tone(final)[1]
            for initial, final in zip(phones[::2], phones[1::2], strict=False)
        )

    def _fewest_syllables(self, text: str) -> list[str] | None:
        """Split text into as few syllables as can be: without tones, nothing marks their ends."""
        best: dict[int, list[str]] = {0: []}  # the split of text[:end], for each end that has one
        for end in range(1, len(text) + 1):
            # Of equal splits, pinyin means the one whose last syllable opens with a consonant.
            splits = [
                [*before, syllable]
                for start, before in best.items()
                if (syllable := self._syllable(text[start:end]))
            ]
            if splits:
                best[end] = min(splits, key=len)
        return best.get(len(text))

    def _syllable(self, text: str) -> str | None:
        """The text with its tone as a last digit, if it is one syllable."""
        letters, digit = split_tone(text)
        marks = [char for char in letters if char in _TONE_MARKS] if self.has_tone_marks else []
        if len(marks) == 1 and not digit and letters[0] != marks[0]:
            letters, digit = letters.replace(marks[0], ""), _TONE_MARKS[marks[0]]
        if self.parts(letters) is None or (digit and digit not in self.tones):
            return None
        return letters + self.tones.get(digit, "")


def is_initial(phone: str) -> bool:
    """Whether `phone` is named as an Initial is."""
    return phone.startswith("I_")


def is_final(phone: str) -> bool:
    """Whether `phone` is named as a Final is."""
    return phone.startswith("F_")


def sound_of(phone: str) -> str:
    """The letters of an Initial or a Final: "ong" for the `phone` F_ong2, and "" for I_null."""
    letters = toneless(phone)[2:]
    return "" if letters == _NULL else letters


def syllable_classes(
    phones: Sequence[str],
    onsets: Mapping[str, str],
    constituents: Mapping[str, Mapping[str, str]],
    constituents_of: Callable[[str], Mapping[str, str] | None],
) -> dict[str, tuple[str, ...]]:
    """The classes that trees ask about: Initials by kind, and Finals by their parts and tones.

    Args:
        phones: The phones to class.
        onsets: The sounds in each class of Initials, with spaces between.
        constituents: The same for each part of a Final, such as its "coda".
        constituents_of: Gives those parts of a Final's letters, or None if they are no Final.
    """
    parts = {phone: {"onset": sound_of(phone)} for phone in filter(is_initial, phones)}
    initials = tuple(parts)
    for phone in filter(is_final, phones):
        if final_parts := constituents_of(sound_of(phone)):
            parts[phone] = dict(final_parts)
    classes = {
        f"{name} {constituent}": tuple(
            phone for phone in parts if parts[phone].get(constituent) in sounds.split()
        )
        for constituent, table in {"onset": onsets, **constituents}.items()
        for name, sounds in table.items()
    }
    for name in ("labial", "alveolar", "velar", "nasal"):
        classes[name] = classes[f"{name} onset"] + classes.get(f"{name} coda", ())
    classes |= {"Initial": initials, "Final": tuple(filter(is_final, parts))}
    return {name: members for name, members in (classes | tone_classes(phones)).items() if members}
