"""TIMIT's phone sets: 61 labels, 48 to train on and 39 to score.

Source: Lee and Hon (1989), "Speaker-independent phone recognition using hidden Markov models".
"""

from collections.abc import Iterator, Sequence

from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import SILENCE, vowels_among

_KEPT = """aa ae ah ao aw ax ay b ch d dh dx eh el en epi er ey f g hh ih ix iy jh k l m n ng ow oy
    p r s sh t th uh uw v w y z zh"""
# Each of the 61 labels as one of the 48. The glottal stop, q, is deleted.
TO_48: dict[str, str | None] = {
    **{phone: phone for phone in _KEPT.split()},
    "q": None, "ax-h": "ax", "axr": "er", "em": "m", "eng": "ng", "hv": "hh", "nx": "n", "ux": "uw",
    "bcl": "vcl", "dcl": "vcl", "gcl": "vcl", "pcl": "cl", "tcl": "cl", "kcl": "cl",
    "h#": SILENCE, "pau": SILENCE,
}  # fmt: skip
PHONES_48 = tuple(sorted(set(filter(None, TO_48.values()))))
# Those of the 48 that are scored as another. The rest stay as they are.
TO_39 = {"ao": "aa", "ax": "ah", "ix": "ih", "el": "l", "en": "n", "zh": "sh"}
TO_39 |= dict.fromkeys(("cl", "vcl", "epi", SILENCE), "sil")

# TIMIT labels a stop or affricate as two phones: a closure, voiced or not, and then the release.
_CLOSURES = dict.fromkeys(("p", "t", "k", "ch"), "cl") | dict.fromkeys(("b", "d", "g", "jh"), "vcl")
_STOPS = ("p", "t", "k", "b", "d", "g")
_VOWELS = vowels_among(PHONES_48)


def in_timit_phones(dictionary: Lexicon) -> Lexicon:
    """Respell a `dictionary`, which has no closures or flaps, in the 48 phones of training."""
    entries = {}
    for word, variants in dictionary.entries.items():
        forms: list[tuple[str, ...]] = []
        for variant in variants:
            # A glottal stop in a dictionary stands for a t.
            forms += _spoken_forms([TO_48.get(p.lower(), p) or "t" for p in variant.phones])
        entries[word] = tuple(map(Pronunciation, dict.fromkeys(forms)))
    return Lexicon(entries)


def _spoken_forms(phones: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Careful speech; quick speech, with flaps and unreleased stops; and each after a pause."""
    careful, quick = [], []
    for before, phone, after in zip(["", *phones], phones, [*phones[1:], ""], strict=False):
        in_full = [_CLOSURES[phone], phone] if phone in _CLOSURES else [phone]
        careful += in_full
        if phone in ("t", "d") and before in (*_VOWELS, "r") and after in _VOWELS:
            quick.append("dx")  # the flap of "butter" and "party"
        elif phone in _STOPS and (not after or after in _CLOSURES):
            quick.append(_CLOSURES[phone])  # not released at the end, or before another closure
        else:
            quick += in_full
    for form in careful, quick:
        yield tuple(form)
        if phones[0] in _CLOSURES and len(form) > 1:
            yield tuple(form[1:])  # After a pause, the closure is part of the silence.
