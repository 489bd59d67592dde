"""Pinyin, the spelling of Mandarin syllables, and the classes of their Initials and Finals.

Pinyin shortens some Finals, and writes a few different ones alike. Here each has one name:

    liu is l + iou      gui is g + uei      lun is l + uen      bo is b + uo
    ju, lü and yu all have the Final v      zi is z + ii        zhi is zh + iii

The y and w that open a syllable count as Initials, so that you is y + iou, and wan is w + uan.
There are four tones, and 5 stands for the neutral one.
"""

from collections.abc import Sequence

from senone.lang.initials_finals import (
    Romanisation,
    is_final,
    is_initial,
    sound_of,
    syllable_classes,
)
from senone.lang.jyutping import JYUTPING

# The medial (the glide before the vowel), the vowel and the coda of each Final.
_FINALS = {
    "a": "- a -", "ai": "- a i", "ao": "- a u", "an": "- a n", "ang": "- a ng", "o": "- o -",
    "e": "- e -", "ei": "- E i", "ou": "- o u", "en": "- e n", "eng": "- e ng", "er": "- e r",
    "ong": "- u ng", "ii": "- ii -", "iii": "- iii -",
    "i": "i i i", "ia": "i a -", "ie": "i E -", "io": "i o -", "iao": "i a u", "iou": "i o u",
    "ian": "i E n", "in": "i i n", "iang": "i a ng", "ing": "i i ng", "iong": "v u ng",
    "u": "u u u", "ua": "u a -", "uo": "u o -", "uai": "u a i", "uei": "u E i", "uan": "u a n",
    "uen": "u e n", "uang": "u a ng", "ueng": "u e ng",
    "v": "v v -", "ve": "v E -", "van": "v E n", "vn": "v v n",
}  # fmt: skip
_PLAIN = "a ai ao an ang e ei ou en eng ong"
_WITH_I = "i ia ie iao iou ian in iang ing"
_WITH_U = "u ua uo uai uei uan uen uang"
# The Finals that may follow each group of Initials. A few of these pairs are in no word.
_FINALS_AFTER = {
    "": "a ai ao an ang o e ei ou en eng er",
    "b p m f": f"{_PLAIN} {_WITH_I} u uo",
    "d t": f"{_PLAIN} {_WITH_I} {_WITH_U}",
    "n l": f"{_PLAIN} {_WITH_I} {_WITH_U} o v ve",
    "g k h": f"{_PLAIN} {_WITH_U}",
    "j q x": f"{_WITH_I} iong v ve van vn",
    "zh ch sh r": f"{_PLAIN} {_WITH_U} iii",
    "z c s": f"{_PLAIN} {_WITH_U} ii",
    "y": f"{_WITH_I} io iong v ve van vn",
    "w": f"{_WITH_U} ueng",
}
_SHORTENED = {"iou": "iu", "uei": "ui", "uen": "un", "ii": "i", "iii": "i"}

_ONSETS = {
    "labial": "b p m f w", "bilabial": "b p m", "alveolar": "d t n l", "velar": "g k h",
    "dental": "z c s", "retroflex": "zh ch sh r", "palatal": "j q x y", "plosive": "b p d t g k",
    "affricate": "z c zh ch j q", "fricative": "f s sh x h", "nasal": "m n", "liquid": "l r",
    "sibilant": "z c s zh ch sh j q x", "glide": "y w", "sonorant": "m n l r y w",
    "aspirated": "p t k c ch q", "unaspirated": "b d g z zh j",
    "dental sibilant or stop": "z c s d t", "palatal sibilant": "j q x",
}  # fmt: skip
_CONSTITUENTS = {
    "medial": {"no": "-", "i": "i", "u": "u", "v": "v", "front": "i v", "round": "u v"},
    "vowel": {
        "high": "i u v", "front": "i v E", "mid": "e E o", "round": "o u v", "apical": "ii iii",
        **{vowel: vowel for vowel in ("a", "e", "E", "o", "i", "u", "v")},
    },
    "coda": {"no": "-", "nasal": "n ng", "alveolar": "n", "velar": "ng", "i": "i", "u": "u"},
}  # fmt: skip


def _spelling(initial: str, final: str) -> str:
    if initial in ("j", "q", "x", "y"):  # u never follows these, so it is written for v
        final = final.replace("v", "u")
    if initial == "y":  # it stands in place of the medial, unless that is the vowel too
        return "y" + (final if final in ("i", "in", "ing") else final.removeprefix("i"))
    if initial == "w":
        return "w" + (final if final == "u" else final.removeprefix("u"))
    if initial in ("b", "p", "m", "f") and final == "uo":
        return initial + "o"
    return initial + _SHORTENED.get(final, final)


_PARTS = {
    _spelling(initial, final): (initial, final)
    for initials, finals in _FINALS_AFTER.items()
    for initial in initials.split(" ")
    for final in finals.split()
}
_PARTS |= {"lue": ("l", "ve"), "nue": ("n", "ve")}  # as they are often typed
_SOUNDS = {sound for parts in _PARTS.values() for sound in parts}

PINYIN = Romanisation(
    "pinyin", _PARTS.get, _spelling, {n: n for n in "12345"} | {"0": "5"}, has_tone_marks=True
)


def is_mandarin(phones: Sequence[str]) -> bool:
    """Whether the Initials and Finals among `phones` are Mandarin's, and not Cantonese's.

    The two languages share many names, so this counts those that only one of them has.
    """
    initials = {sound_of(phone) for phone in phones if is_initial(phone)}
    finals = {sound_of(phone) for phone in phones if is_final(phone)}
    in_pinyin = len(initials & _SOUNDS) + len(finals & _SOUNDS)
    spellings = [*(initial + "aa" for initial in initials), *finals]
    return in_pinyin > sum(JYUTPING.parts(letters) is not None for letters in spellings)


def mandarin_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Class the Initials among `phones` by manner and place, and the Finals by their parts."""
    return syllable_classes(phones, _ONSETS, _CONSTITUENTS, _medial_vowel_and_coda)


def _medial_vowel_and_coda(final: str) -> dict[str, str] | None:
    if final not in _FINALS:
        return None
    return dict(zip(("medial", "vowel", "coda"), _FINALS[final].split(), strict=True))
