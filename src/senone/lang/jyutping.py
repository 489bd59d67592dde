"""Jyutping, the spelling of Cantonese syllables, and the classes of their Initials and Finals.

A Final is a vowel with an optional coda, or a syllabic m or ng. There are six tones.

Source: Kam (2003), "Pronunciation modeling for Cantonese speech recognition", whose Appendix IV
gives the classes.
"""

import operator
import re
from collections.abc import Sequence

from senone.lang.initials_finals import Romanisation, syllable_classes

_INITIALS = "gw|kw|ng|b|p|m|f|d|t|n|l|g|k|h|w|z|c|s|j"
# Any vowel with any coda is accepted, which covers the colloquial Finals beyond the standard 53.
_SYLLABLE = re.compile(
    rf"(?P<initial>{_INITIALS})??"
    r"(?P<final>(?P<vowel>aa|oe|eo|yu|[aeiou])(?P<coda>ng|[iumnptk])?|m|ng)"
)
_ONSETS = {
    "labial": "b p m w", "alveolar": "d t n c z s j", "velar": "g k ng gw kw",
    "lip-round": "w gw kw", "lateral": "l", "vocal": "h", "dental-labial": "f",
    "plosive": "b d g gw p t k kw",
    "nasal": "m n ng", "fricative": "s f h", "affricate": "z c", "pan fricative": "s f h z c",
    "approximant": "l w j", "glide": "w j", "aspirated": "p t k kw c", "unaspirated": "b d g gw z",
}  # fmt: skip
_CODAS = {"nasal": "m n ng", "stop": "p t k", "labial": "m p", "alveolar": "n t", "velar": "ng k"}
_CODAS |= {coda: coda for coda in ("i", "u", "m", "n", "ng", "p", "t", "k")}
_NUCLEI = {
    "front": "i e", "middle": "a aa", "back": "o u", "round": "u o oe eo yu", "unround": "a aa i e",
    "high": "i u yu", "mid-height": "a e oe eo", "low": "aa o", "oe": "oe eo",
    **{vowel: vowel for vowel in ("aa", "a", "i", "yu", "u", "e", "o")},
}  # fmt: skip


def _initial_and_final(syllable: str) -> tuple[str, str] | None:
    match = _SYLLABLE.fullmatch(syllable)
    return (match["initial"] or "", match["final"]) if match else None


JYUTPING = Romanisation("Jyutping", _initial_and_final, operator.add, {n: n for n in "123456"})


def cantonese_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Class the Initials among `phones` by manner and place, and the Finals by coda and vowel."""
    return syllable_classes(phones, _ONSETS, {"coda": _CODAS, "vowel": _NUCLEI}, _coda_and_vowel)


def _coda_and_vowel(final: str) -> dict[str, str] | None:
    match = _SYLLABLE.fullmatch(final)
    # A lone i, u, m or ng is its own coda.
    return {"coda": match["coda"] or match["final"], "vowel": match["vowel"]} if match else None
