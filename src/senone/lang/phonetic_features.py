"""Eight multi-valued phonetic features of English, with 36 values in all.

They are what the phonetic-feature detectors learn to recognise. A diphthong's value may change
halfway through, so a value belongs to the first or the second half of a phone.

Source: Stephenson (1998), "Speech recognition using phonetically featured syllables", Appendix A.
"""

from collections.abc import Sequence

import numpy as np

from senone.lang.phones import arpabet_name

_VOWELS = "AA AE AH AO AW AY EH EY IH IY OW OY UH UW"
# Each feature's values with their phones, where AY1 and AY2 are the halves of a diphthong. A phone
# takes the first value that lists it. The last value is the default: it holds every phone that is
# not listed, and those that it lists take it before any other. Silence has a value of its own
# unless it is listed.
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
# Labels of TIMIT that have no row in the table, and the phones that stand for them.
_FOLDED = {"IX": "IH", "AX": "AH", "AXR": "ER", "EL": "L", "EM": "M", "EN": "N"}
_FOLDED |= dict.fromkeys(("H#", "PAU", "EPI", "SP"), "SIL")

_OTHERS = "ER B CH D DH F G HH JH K L M N NG P R S SH T TH V W Y Z ZH SIL"
PHONES = (*_VOWELS.split(), *_OTHERS.split())
# The names of each feature's values, in the order of a detector's outputs.
FEATURES = {
    feature: tuple(values) if "SIL" in values.values() else ("silence", *values)
    for feature, values in _TABLE.items()
}


def table_phone(phone: str) -> str:
    """The name among `PHONES` of `phone`, an ARPAbet or TIMIT label, if it has one there."""
    name = arpabet_name(phone)
    return _FOLDED.get(name, name)


def value_of(feature: str, phone: str, half: int = 1) -> str:
    """The value of `feature` in `half` 1 or 2 of `phone`, which is one of `PHONES`."""
    phones_by_value = _TABLE[feature]
    default = list(phones_by_value)[-1]
    if phone in phones_by_value[default].split():
        return default
    if phone == "SIL":
        return "silence"
    half_name = _OTHER_HALF.get((feature, f"{phone}{half}"), f"{phone}{half}")
    for value, members in phones_by_value.items():
        if phone in members.split() or half_name in members.split():
            return value
    return default


def value_numbers() -> np.ndarray:
    """Tabulate each feature's value, as its place among that feature's values in `FEATURES`.

    Returns:
        int [2 * len(PHONES), features]. Rows 2p and 2p + 1 are the halves of phone p.
    """
    return np.array(
        [
            [values.index(value_of(feature, phone, half)) for feature, values in FEATURES.items()]
            for phone in PHONES
            for half in (1, 2)
        ]
    )


def feature_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Classes such as "manner nasal", of the `phones` that have that value in either half."""
    known = [phone for phone in phones if table_phone(phone) in PHONES]
    classes = {}
    for feature, values in FEATURES.items():
        halves = {
            phone: [value_of(feature, table_phone(phone), half) for half in (1, 2)]
            for phone in known
        }
        for value in values:
            if members := tuple(phone for phone in known if value in halves[phone]):
                classes[f"{feature} {value}"] = members
    return classes
