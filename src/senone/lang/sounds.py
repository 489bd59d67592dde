"""How unlike two speech sounds are, by where they stand on the IPA chart.

A sound is one letter of the chart, as a point in a space of phonetic features. A consonant has a
place, a voicing and a manner. A vowel has a height, a backness and a rounding. The distance between
two sounds is the sum of their differences. Manner weighs most, because it is changes of manner that
mark the boundaries in speech.
"""

import unicodedata
from functools import cache

import numpy as np

# How far back the tongue or lips narrow the tract, in steps that sound about equally large.
_PLACES = {
    0.0: "pbmɸβʙɓʘwʍɥ", 0.2: "fvɱʋⱱ", 0.6: "θðǀ", 0.9: "tdnszlrɾɹɬɮɗɫɺǃǁ", 1.2: "ʃʒɕʑʈɖɳʂʐɻɽɭɧǂ",
    1.5: "cɟɲçʝjʎʄ", 1.9: "kgɡŋxɣɰɠʟ", 2.1: "qɢɴχʁʀʛ", 2.3: "ħʕʜʢʡ", 2.5: "ʔhɦ",
}  # fmt: skip
# Sonority, closure, hiss, nasality, and the colours of l and of r.
_MANNERS = {
    (0.0, 1.5, 0, 0, 0, 0): "pbtdʈɖcɟkgɡqɢʔʡɓɗʄɠʛʘǀǃǂǁ",
    (0.5, 0, 0, 0, 0, 0): "ɸβfvθðçʝxɣχʁħʕʜʢhɦʍɧ",
    (0.5, 0, 1, 0, 0, 0): "szʃʒɕʑʂʐ",
    (0.5, 0, 0.6, 0, 0.4, 0): "ɬɮ",
    (2.0, 0.7, 0, 1.5, 0, 0): "mɱnɳɲŋɴ",
    (2.5, 0, 0, 0, 0.8, 0): "lɫɭʎʟɺ",
    (2.0, 0.4, 0, 0, 0, 0.6): "rɾɽʀʙⱱ",
    (2.5, 0, 0, 0, 0, 0.8): "ɹɻ",
    (3.0, 0, 0, 0, 0, 0): "jwɥɰʋ",
}
_VOICELESS = "ptʈckqʔʡɸfθsʃɕʂçxχħʜhɬʍɧʘǀǃǂǁ"
# Height, from open to close, and backness.
_VOWELS = {
    "iy": (1.5, 0), "ɪʏ": (1.2, 0.2), "eø": (1.0, 0), "ɛœ": (0.6, 0.1), "æ": (0.2, 0.1),
    "aɶ": (0, 0.7), "ɨʉ": (1.4, 0.5), "ɘɵ": (1.0, 0.5), "əɚɜɝɞ": (0.7, 0.5), "ɐ": (0.3, 0.6),
    "ɯu": (1.5, 1), "ʊ": (1.2, 0.8), "ɤo": (1.0, 1), "ʌɔ": (0.5, 0.9), "ɑɒ": (0, 1),
}  # fmt: skip
_ROUNDED, _R_COLOURED = "yʏøœɶʉɵɞuʊoɔɒ", "ɚɝ"
_VOWEL_SONORITY = 4.0
_LIGATURES = str.maketrans({"ʧ": "tʃ", "ʤ": "dʒ", "ʦ": "ts", "ʣ": "dz", "ʨ": "tɕ", "ʥ": "dʑ"})


def _chart() -> dict[str, np.ndarray]:
    """Each letter's manner, and then its place, voicing, height, backness and rounding."""
    place_of = {letter: place for place, letters in _PLACES.items() for letter in letters}
    chart: dict[str, tuple[float, ...]] = {
        letter: (*manner, place_of[letter], 0.0 if letter in _VOICELESS else 0.8, 0, 0, 0)
        for manner, letters in _MANNERS.items()
        for letter in letters
    }
    for letters, (height, backness) in _VOWELS.items():
        for letter in letters:
            manner = (_VOWEL_SONORITY, 0, 0, 0, 0, 0.8 * (letter in _R_COLOURED))
            chart[letter] = (*manner, 1.2, 0.8, height, backness, 0.3 * (letter in _ROUNDED))
    return {letter: np.array(features) for letter, features in chart.items()}


_CHART = _chart()


def sounds_in(ipa: str) -> str:
    """The letters of the chart in `ipa`, without diacritics, tones, ties or marks of length."""
    # Decomposing would make ç a c.
    plain = "".join(
        char if char == "ç" else unicodedata.normalize("NFD", char)
        for char in ipa.translate(_LIGATURES)
    )
    return "".join(letter for letter in plain if letter in _CHART)


def is_vowel(sound: str) -> bool:
    """Whether `sound`, a letter of the chart, is a vowel."""
    return bool(_CHART[sound][0] == _VOWEL_SONORITY)


@cache
def distance(first: str, second: str) -> float:
    """How unlike two phones are, where `first` and `second` are each one or more sounds.

    It is the mean of the distances between their beginnings and between their ends, so that a
    diphthong or an affricate is near to both of its parts.
    """
    ends = (np.abs(_CHART[first[end]] - _CHART[second[end]]).sum() for end in (0, -1))
    return float(sum(ends) / 2)
