"""Phonetic classes for any phone set that is written in the International Phonetic Alphabet."""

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
_MARKS = {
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
_VOWEL_LETTERS, _CONSONANT_LETTERS = ("".join(table.values()) for table in (_VOWELS, _PLACES))


def is_ipa(phones: Sequence[str]) -> bool:
    """Whether nearly all are made of its letters, and some of letters that are its alone."""
    special = any("\u0250" <= letter <= "\u02d0" for phone in phones for letter in phone)
    return special and sum(bool(_letters(phone)) for phone in phones) >= 0.8 * (len(phones) - 2)


def ipa_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    classes: dict[str, list[str]] = {}
    for phone in phones:
        for name in dict.fromkeys(_features(phone)):
            classes.setdefault(name, []).append(phone)
    return {name: tuple(members) for name, members in classes.items()}


def _letters(phone: str) -> list[str]:
    # Decomposing would make ç a c.
    plain = "".join(c if c == "ç" else unicodedata.normalize("NFD", c) for c in phone)
    return [letter for letter in plain if letter in _VOWEL_LETTERS + _CONSONANT_LETTERS]


def _features(phone: str) -> Iterator[str]:
    letters = _letters(phone)
    if not letters:
        return
    yield "speech"
    yield from (
        name for name, mark in _MARKS.items() if mark in unicodedata.normalize("NFD", phone)
    )
    if letters[0] in _VOWEL_LETTERS:
        yield from ("vowel", "voiced", "diphthong" if len(letters) > 1 else "monophthong")
        for name, members in _VOWELS.items():
            yield from [f"starts {name}"] * (letters[0] in members)
            yield from [f"ends {name}"] * (letters[-1] in members)
        return
    own = [name for name, members in (_PLACES | _MANNERS).items() if letters[-1] in members]
    if len(letters) > 1 and letters[0] in _MANNERS["plosive"] and "fricative" in own:
        own[own.index("fricative")] = "affricate"
    voicing = "voiceless" if letters[0] in _VOICELESS else "voiced"
    yield from ("consonant", voicing, *own)
    yield from (f"{voicing} {name}" for name in own if name in _GROUPS["obstruent"])
    yield from (name for name, parts in _GROUPS.items() if set(parts) & set(own))
