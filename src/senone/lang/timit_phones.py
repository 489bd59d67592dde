"""TIMIT's phone sets: 61 labels, 48 to train on and 39 to score (Lee and Hon, 1989)."""

from collections.abc import Iterator, Sequence

from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import SILENCE, vowels_among

_KEPT = """aa ae ah ao aw ax ay b ch d dh dx eh el en epi er ey f g hh ih ix iy jh k l m n ng ow oy
    p r s sh t th uh uw v w y z zh"""
TO_48: dict[str, str | None] = {
    **{phone: phone for phone in _KEPT.split()},
    "q": None, "ax-h": "ax", "axr": "er", "em": "m", "eng": "ng", "hv": "hh", "nx": "n", "ux": "uw",
    "bcl": "vcl", "dcl": "vcl", "gcl": "vcl", "pcl": "cl", "tcl": "cl", "kcl": "cl",
    "h#": SILENCE, "pau": SILENCE,
}  # fmt: skip
PHONES_48 = tuple(sorted(set(filter(None, TO_48.values()))))
TO_39 = {"ao": "aa", "ax": "ah", "ix": "ih", "el": "l", "en": "n", "zh": "sh"}
TO_39 |= dict.fromkeys(("cl", "vcl", "epi", SILENCE), "sil")

_CLOSURES = dict.fromkeys(("p", "t", "k", "ch"), "cl") | dict.fromkeys(("b", "d", "g", "jh"), "vcl")
_VOWELS = vowels_among(PHONES_48)


def as_labelled(dictionary: Lexicon) -> Lexicon:
    """The dictionary, which has no closures or flaps, in the 48 phones that models learn."""
    entries = {}
    for word, variants in dictionary.entries.items():
        plain = [[TO_48.get(p.lower(), p) or "t" for p in variant.phones] for variant in variants]
        forms = dict.fromkeys(form for phones in plain for form in _forms(phones))
        entries[word] = tuple(map(Pronunciation, forms))
    return Lexicon(entries)


def _forms(phones: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Careful speech; quick speech, with flaps and unreleased stops; and each after a pause."""
    careful, quick = [], []
    for before, phone, after in zip(["", *phones], phones, [*phones[1:], ""], strict=False):
        whole = [_CLOSURES[phone], phone] if phone in _CLOSURES else [phone]
        careful += whole
        if phone in ("t", "d") and before in (*_VOWELS, "r") and after in _VOWELS:
            quick.append("dx")
        else:
            quick += whole[:1] if len(phone) == 1 and after in ("", *_CLOSURES) else whole
    for form in careful, quick:
        yield tuple(form)
        if phones[0] in _CLOSURES and len(form) > 1:
            yield tuple(form[1:])  # the closure is part of the silence
