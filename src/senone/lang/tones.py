"""Phones that carry a tone or a stress, such as F_ang3, AH0 and a˥˩.

The mark is the digits or the IPA tone letters at the end of a phone's name. Stress counts as a
tone here, since both are a property of the syllable that colours its vowel.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from senone.lang.lexicon import Lexicon, Pronunciation

_MARKED = re.compile(r"(.+?)([0-9\u02e5-\u02e9]*)", re.DOTALL)


def split_tone(name: str) -> tuple[str, str]:
    """The `name` of a phone or a syllable without its tone, and the tone, which may be ""."""
    match = _MARKED.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def toneless(name: str) -> str:
    """The `name` of a phone or a syllable, without its tone."""
    return split_tone(name)[0]


def tone_of(name: str) -> str:
    """The tone in the `name` of a phone or a syllable, or "" if it has none."""
    return split_tone(name)[1]


def without_tones(lexicon: Lexicon) -> Lexicon:
    """The `lexicon` in toneless phones. Pronunciations that differ only in tone become one."""
    entries = {}
    for word, variants in lexicon.entries.items():
        merged: dict[tuple[str, ...], Pronunciation] = {}
        for variant in variants:
            phones = tuple(map(toneless, variant.phones))
            merged[phones] = replace(variant, phones=phones)
        entries[word] = tuple(merged.values())
    return Lexicon(entries)


def tone_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Among `phones`, a class for each tone, and one for the toned forms of each phone."""
    classes: dict[str, tuple[str, ...]] = {}
    for phone in filter(tone_of, phones):
        for name in (f"tone {tone_of(phone)}", f"any {toneless(phone)}"):
            classes[name] = (*classes.get(name, ()), phone)
    return classes
