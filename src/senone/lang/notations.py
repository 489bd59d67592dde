"""Reading a phone set as sounds of the IPA chart, whichever notation it is written in.

The notation is told from the whole set. Letters, and phones that are spelt with letters, are read
as most languages in the Latin alphabet use them. Other scripts are first romanised.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from senone.lang.initials_finals import is_final
from senone.lang.ipa import is_ipa
from senone.lang.phones import GARBAGE, SILENCE, arpabet_name, is_arpabet
from senone.lang.pinyin import is_mandarin
from senone.lang.sounds import is_vowel, sounds_in

_LEAST_READ = 0.8  # the share of a set's phones that must have a sound


def _table(pairs: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in pairs.split())


_ARPABET = _table(
    "AA=ɑ AE=æ AH=ə AO=ɔ AW=aʊ AX=ə AXR=ɚ AY=aɪ CH=tʃ DH=ð EH=ɛ EL=l EM=m EN=n ER=ɝ EY=eɪ HH=h "
    "IH=ɪ IX=ɨ IY=i JH=dʒ NG=ŋ OW=oʊ OY=ɔɪ R=ɹ SH=ʃ TH=θ UH=ʊ UW=u Y=j ZH=ʒ"
)
_SAMPA = _table(
    "A=ɑ B=β C=ç D=ð E=ɛ F=ɱ G=ɣ H=ɥ I=ɪ J=ɲ K=ɬ L=ʎ M=ɯ N=ŋ O=ɔ P=ʋ Q=ɒ R=ʁ S=ʃ T=θ U=ʊ V=ʌ W=ʍ "
    "X=χ Y=ʏ Z=ʒ @=ə {=æ }=ʉ &=ɶ ?=ʔ 1=ɨ 2=ø 3=ɜ 4=ɾ 5=ɫ 6=ɐ 7=ɤ 8=ɵ 9=œ _h= _j= _w= _d= _n="
)
_JYUTPING = _table("I_null=h I_= F_= ng=ŋ z=dz c=ts aa=a a=ɐ oe=œ eo=ɵ yu=y e=ɛ o=ɔ")
_PINYIN = _table(
    "I_null=h I_= F_= zh=dʒ ch=tʃ sh=ʃ z=dz c=ts j=dʑ q=tɕ x=ɕ r=ɻ ng=ŋ y=j v=y ü=y er=ɚ ei=ei e=ə "
    "iii=ɚ ii=ɨ"
)
_LETTERS = _table("sch=ʃ sh=ʃ zh=ʒ ch=tʃ kh=x gh=ɣ th=θ dh=ð ph=f ng=ŋ ny=ɲ c=k q=k x=ks y=j '=ʔ")


class Notation(NamedTuple):
    """A phone set's notation by `name`, and the `sounds` of each of its phones that has any."""

    name: str
    sounds: dict[str, str]


def read_phones(phones: Collection[str]) -> Notation | None:
    """The notation of `phones`, or None if they are codes that say nothing of their sounds."""
    speech = [phone for phone in phones if phone not in (SILENCE, GARBAGE)]
    name, to_ipa = _notation_of(speech)
    sounds = {phone: heard for phone in speech if (heard := sounds_in(to_ipa(phone)))}
    has_vowel = any(is_vowel(sound) for heard in sounds.values() for sound in heard)
    # Codes such as p1, p2 and p3 all come out alike. Tones and stresses do so only by handfuls.
    are_distinct = len(set(sounds.values())) >= min(len(sounds) / 4, 12)
    if has_vowel and are_distinct and len(sounds) >= _LEAST_READ * len(speech):
        return Notation(name, sounds)
    return None


def _notation_of(phones: list[str]) -> tuple[str, Callable[[str], str]]:
    """Its name, and the function that writes one of its phones in IPA."""
    toneless = {phone.rstrip("0123456") for phone in phones}
    if any(map(is_final, phones)) and is_mandarin(phones):
        return "pinyin", lambda phone: _respelt(_PINYIN, phone)
    if any(map(is_final, phones)) or {"aa", "z", "c"} <= toneless and toneless & {"gw", "yu", "oe"}:
        return "Jyutping", lambda phone: _respelt(_JYUTPING, phone)
    if is_arpabet(phones):
        return "ARPAbet", lambda phone: _ARPABET.get(name := arpabet_name(phone), name.lower())
    if is_ipa(phones):
        return "IPA", str
    if {"zh", "x"} <= toneless and toneless & {"ang", "eng", "ian", "uo"}:
        return "pinyin", lambda phone: _respelt(_PINYIN, phone)
    is_mixed_case = any(map(str.isupper, phones)) and any(map(str.islower, phones))
    if all(map(str.isascii, phones)) and (is_mixed_case or "@" in toneless):
        return "SAMPA", lambda phone: _respelt(_SAMPA, phone)
    return "letters", _letter_sounds


def _letter_sounds(letters: str) -> str:
    from anyascii import anyascii

    return _respelt(_LETTERS, anyascii(letters).lower())


def _respelt(table: Mapping[str, str], text: str) -> str:
    """Replace each part of the text that the table lists, trying longer parts first."""
    pattern = "|".join(map(re.escape, sorted(table, key=len, reverse=True)))
    return re.sub(pattern, lambda match: table[match[0]], text)
