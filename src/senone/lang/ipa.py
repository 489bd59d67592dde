"""Phonetic classes for any phone set that is written in the International Phonetic Alphabet.

A phone's classes follow from where its letters stand on the IPA chart, and from its diacritics.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence

_PLACES = {
    "bilabial": "pbmɸβʙɓwʍɥ", "labiodental": "fvɱʋ", "dental": "θð", "alveolar": "tdnszlrɾɹɬɮɗɫ",
    "postalveolar": "ʃʒɕʑʧʤ", "retroflex": "ʈɖɳʂʐɻɽɭ", "palatal": "cɟɲçʝjʎɥ",
    "velar": "kgɡŋxɣɰwʍɠ", "uvular": "qɢɴχʁʀ", "guttural": "ʔhɦħʕ",
}  # fmt: skip
_MANNERS = {
    "plosive": "pbtdʈɖcɟkgɡqɢʔɓɗɠ", "nasal": "mɱnɳɲŋɴ", "fricative": "ɸβfvθðszʃʒɕʑʂʐçʝxɣχʁħʕhɦɬɮʍ",
    "affricate": "ʧʤ", "lateral": "lɫɭʎɬɮ", "rhotic": "rɾɹɻɽʀʁ", "glide": "jwɥɰʋ",
    "sibilant": "szʃʒɕʑʂʐʧʤ",
}  # fmt: skip
_VOICELESS = "ptʈckqʔɸfθsʃɕʂçxχħhɬʍʧ"
_VOWELS = {
    "close": "iyɨʉɯuɪʏʊ", "close-mid": "eøɘɵɤo", "open-mid": "ɛœɜɞʌɔəɚɝ", "open": "æɐaɶɑɒ",
    "front": "iyɪʏeøɛœæaɶ", "central": "ɨʉɘɵəɚɜɝɞɐ", "back": "ɯuʊɤoʌɔɑɒ",
    "rounded": "yʉuʏʊøɵoœɞɔɶɒ", "lax": "ɪʏʊɛœɔəɐ",
}  # fmt: skip
_DIACRITICS = {
    "long": "ː", "aspirated": "ʰ", "palatalised": "ʲ", "labialised": "ʷ", "nasalised": "\u0303",
    "syllabic": "\u0329", "dental": "\u032a",
}  # fmt: skip
_GROUPS = {
    "labial": ("bilabial", "labiodental"),
    "coronal": ("dental", "alveolar", "postalveolar", "retroflex"),
    "dorsal": ("palatal", "velar", "uvular"),
    "obstruent": ("plosive", "fricative", "affricate"),
    "sonorant": ("nasal", "lateral", "rhotic", "glide"),
    "liquid": ("lateral", "rhotic"),
}
_VOWEL_LETTERS = "".join(_VOWELS.values())
_CONSONANT_LETTERS = "".join(_PLACES.values())
# A letter with its diacritics, or two that are tied, or a usual affricate or diphthong.
_MARKS = "[\u02b0-\u02c7\u02d0-\u035b\u035d-\u0360\u0362-\u036f\u207f:'0-9]*"
_LETTER = r"[^\sˈˌ.‿/\[\]()-]"
_SEGMENT = re.compile(
    rf"(?:tʃ|dʒ|tɕ|dʑ|ʈʂ|[aeɔ]ɪ|[aoə]ʊ|{_LETTER}{_MARKS}[\u035c\u0361]\S|{_LETTER}){_MARKS}"
)


def has_ipa_letters(text: str) -> bool:
    """Whether `text` has a letter or a mark that only the IPA uses."""
    return bool(re.search("[\u0250-\u02b8\u02c8-\u02d1θðŋæ]", text))


def ipa_segments(text: str) -> list[str]:
    """The phones of `text`, which is IPA with no spaces. Marks of stress and syllables go."""
    return _SEGMENT.findall(text)


def is_ipa(phones: Sequence[str]) -> bool:
    """Whether nearly all the `phones` have IPA letters, and some have a letter peculiar to it."""
    has_special = any("\u0250" <= char <= "\u02d0" for phone in phones for char in phone)
    recognised = sum(bool(_letters(phone)) for phone in phones)
    return has_special and recognised >= 0.8 * (len(phones) - 2)  # The two fillers have none.


def ipa_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The members among `phones` of each class, such as "nasal" or "ends rounded", that has any."""
    classes: dict[str, list[str]] = {}
    for phone in phones:
        for name in dict.fromkeys(_classes_of(phone)):
            classes.setdefault(name, []).append(phone)
    return {name: tuple(members) for name, members in classes.items()}


def _letters(phone: str) -> list[str]:
    """A phone's letters on the chart, without diacritics. An affricate or diphthong has two."""
    # Decomposing would make ç a c.
    plain = "".join(char if char == "ç" else unicodedata.normalize("NFD", char) for char in phone)
    return [letter for letter in plain if letter in _VOWEL_LETTERS + _CONSONANT_LETTERS]


def _classes_of(phone: str) -> Iterator[str]:
    letters = _letters(phone)
    if not letters:
        return
    yield "speech"
    decomposed = unicodedata.normalize("NFD", phone)
    yield from (name for name, diacritic in _DIACRITICS.items() if diacritic in decomposed)
    yield from (
        _vowel_classes(letters) if letters[0] in _VOWEL_LETTERS else _consonant_classes(letters)
    )


def _vowel_classes(letters: list[str]) -> Iterator[str]:
    """A diphthong shows each of its neighbours a different vowel, so each end has its classes."""
    yield from ("vowel", "voiced", "diphthong" if len(letters) > 1 else "monophthong")
    for name, members in _VOWELS.items():
        if letters[0] in members:
            yield f"starts {name}"
        if letters[-1] in members:
            yield f"ends {name}"


def _consonant_classes(letters: list[str]) -> Iterator[str]:
    """The last letter gives the place and the manner, and the first gives the voicing."""
    articulation = [
        name for name, members in (_PLACES | _MANNERS).items() if letters[-1] in members
    ]
    if len(letters) > 1 and letters[0] in _MANNERS["plosive"] and "fricative" in articulation:
        articulation[articulation.index("fricative")] = "affricate"
    voicing = "voiceless" if letters[0] in _VOICELESS else "voiced"
    yield from ("consonant", voicing, *articulation)
    yield from (f"{voicing} {name}" for name in articulation if name in _GROUPS["obstruent"])
    yield from (group for group, names in _GROUPS.items() if set(names) & set(articulation))
