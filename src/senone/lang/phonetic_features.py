"""Eight multi-valued phonetic features of English, with 36 values in all (Stephenson, 1998)."""

from collections.abc import Sequence

import numpy as np

from senone.lang.phones import arpabet_name

_VOWELS = "AA AE AH AO AW AY EH EY IH IY OW OY UH UW"
# Each feature's values with their phones. AY1 and AY2 are the halves of a diphthong, the last value
# holds every phone not listed, and silence has a value of its own unless it is listed.
_TABLE = {
    "centrality": {"central": "AA AH", "full": f"{_VOWELS} ER", "nil": ""},
    "continuant": {"continuant": f"{_VOWELS} F HH S SH Z ZH", "non-continuant": "EH"},
    "frontback": {"back": "AA AO AW ER G HH K NG OW2 OY1 R UH UW Y", "front": ""},
    "manner": {
        "vowel": _VOWELS, "approximant": "ER L R W Y", "nasal": "M N NG",
        "occlusive": "B D G K P T", "fricative": "",
    },
    "phonation": {"unvoiced": "CH F HH K P S SH T TH", "voiced": ""},
    "place": {
        "low": "AA AE AH AW1", "mid": "AO AW2 AY1 EH EY1 IY2", "high": "AY2 EY2 IH IY1 OW OY UH UW",
        "labial": "B M P W", "labiodental": "F V", "dental": "DH TH", "palatal": "CH JH SH ZH",
        "velar": "ER G K NG Y", "glottal": "HH", "coronal": "",
    },
    "roundness": {"rounded": "AO AW2 OW2 OY1 UH UW W", "unrounded": ""},
    "tense": {"lax": "AE AH EH IH UH", "tense": _VOWELS, "non-tense": "SIL"},
}  # fmt: skip
# The table gives these halves no value, so they take that of their other half.
_OTHER_HALF = {("frontback", "OW1"): "OW2"}
_FOLDED = {"IX": "IH", "AX": "AH", "AXR": "ER", "EL": "L", "EM": "M", "EN": "N"}
_FOLDED |= dict.fromkeys(("H#", "PAU", "EPI", "SP"), "SIL")

_OTHERS = "ER B CH D DH F G HH JH K L M N NG P R S SH T TH V W Y Z ZH SIL"
PHONES = (*_VOWELS.split(), *_OTHERS.split())
FEATURES = {
    name: ("silence",) * ("SIL" not in values.values()) + tuple(values)
    for name, values in _TABLE.items()
}


def folded(phone: str) -> str:
    """The name among `PHONES` of an ARPAbet or TIMIT label, if it has one."""
    name = arpabet_name(phone)
    return _FOLDED.get(name, name)


def value_of(feature: str, phone: str, half: int = 1) -> str:
    """A feature's value in the first or second half of one of `PHONES`."""
    part, values = _OTHER_HALF.get((feature, f"{phone}{half}"), f"{phone}{half}"), _TABLE[feature]
    *_, (rest, exceptions) = values.items()
    if phone in exceptions.split():
        return rest
    if phone == "SIL":
        return "silence"
    return next((value for value, own in values.items() if {phone, part} & {*own.split()}), rest)


def value_numbers() -> np.ndarray:
    """Each feature's value in each half of each phone: [2 * len(PHONES), features]."""
    return np.array(
        [
            [values.index(value_of(feature, phone, half)) for feature, values in FEATURES.items()]
            for phone in PHONES
            for half in (1, 2)
        ]
    )


def feature_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The phones that have each value of each feature, in either half."""
    known = [phone for phone in phones if folded(phone) in PHONES]
    classes = {
        f"{feature} {value}": tuple(
            p for p in known if value in (value_of(feature, folded(p), half) for half in (1, 2))
        )
        for feature, values in FEATURES.items()
        for value in values
    }
    return {name: members for name, members in classes.items() if members}
