"""The two filler phones, and the phonetic classes that decision trees ask about.

The classes of English follow Appendix B of the KIT study of polyphone distances (2012). Those of
the IPA, of Cantonese and of Mandarin are in `ipa`, `jyutping` and `pinyin`.
"""

from collections.abc import Collection, Sequence

from senone.lang.initials_finals import is_final
from senone.lang.ipa import ipa_classes, is_ipa
from senone.lang.jyutping import cantonese_classes
from senone.lang.pinyin import is_mandarin, mandarin_classes

SILENCE = "SIL"
GARBAGE = "SPN"  # spoken noise, and any word that the lexicon lacks
# What other toolkits call the two, in lower case.
FILLER_NAMES = {"sil": SILENCE, "sp": SILENCE, "spn": GARBAGE, "nsn": GARBAGE}

_STOPS, _FRICATIVES, _NASALS = "P B T D K G", "F V TH DH S Z SH ZH", "M N NG"
_MONOPHTHONGS, _DIPHTHONGS = "IY IH EH AE AA AH AO UH UW IX AX", "AY OY EY AW OW"
_VOWELS = f"{_MONOPHTHONGS} {_DIPHTHONGS}"
_OBSTRUENTS = f"{_STOPS} {_FRICATIVES} CH JH"
_SONORANTS = f"{_NASALS} R Y W L ER AXR EL EM EN"

# The members of each class, with TIMIT's names for the study's phones.
_ENGLISH = {
    "speech": f"{_VOWELS} {_OBSTRUENTS} {_SONORANTS} HH",
    "volatile": f"AO {_DIPHTHONGS} {_OBSTRUENTS} {_SONORANTS} HH",
    "consonant": f"{_OBSTRUENTS} {_SONORANTS} HH",
    "consonantal": f"{_OBSTRUENTS} {_NASALS} HH EL EM EN",
    "obstruent": _OBSTRUENTS,
    "sonorant": _SONORANTS,
    "syllabic": f"{_VOWELS} ER AXR EL EM EN",
    "vowel": _VOWELS,
    "diphthong": _DIPHTHONGS,
    "monophthong": _MONOPHTHONGS,
    "voiced": f"B D G JH V DH Z ZH {_SONORANTS} {_VOWELS}",
    "unvoiced": "P F TH T S SH CH K",
    "continuant": f"{_FRICATIVES} W R Y L ER EL",
    "affricate": "CH JH",
    "lateral": "L EL",
    "anterior": f"P T B D {_FRICATIVES} M N W Y L EM EN",
    "coronal": "T D CH JH TH S SH DH Z ZH N L R EL EN",
    "apical": "T D N",
    "high consonant": "K G NG W Y",
    "velar": "K G NG W",
    "labialised": "R W ER AXR",
    "strident": "CH JH F S SH V Z ZH",
    "sibilant": "S SH Z ZH CH JH",
    "bilabial": "P B M W",
    "labiodental": "F V",
    "labial": "P B M W F V",
    "dental": "TH DH",
    "alveolar ridge": "T D N S Z L",
    "alveopalatal": "SH ZH CH JH",
    "alveolar": "T D N S Z L SH ZH CH JH",
    "retroflex": "R ER AXR",
    "stop": f"{_STOPS} {_NASALS}",
    "plosive": _STOPS,
    "nasal": f"{_NASALS} EM EN",
    "fricative": f"{_FRICATIVES} HH",
    "approximant": "R L Y W",
    "labial plosive": "P B",
    "alveolar plosive": "T D",
    "velar plosive": "K G",
    "unvoiced plosive": "P T K",
    "voiced plosive": "B D G",
    "postalveolar fricative": "SH ZH",
    "unvoiced fricative": "F TH SH",
    "voiced fricative": "V DH ZH",
    "round": "AO OW UH UW OY AW",
    "high vowel": "IY IH UH UW IX",
    "mid vowel": "EH AH AX",
    "low vowel": "AA AE AO",
    "front vowel": "IY IH EH AE",
    "central vowel": "AH AX IX",
    "back vowel": "AA AO UH UW",
    "tense vowel": "IY UW AE",
    "lax vowel": "IH AA EH AH UH",
    "round vowel": "AO UH UW",
    "reduced vowel": "IX AX",
    "reduced": "IX AX AXR",
    "low-high diphthong": "AY AW",
    "mid-high diphthong": "OY OW EY",
    "back-front diphthong": "AY OY AW OW",
    "y diphthong": "AY OY EY",
    "w diphthong": "AW OW",
    "round diphthong": "OY AW OW",
    "w glide": "UW AW OW W",
    "liquid": "L R",
    "l or w": "L W",
    "y glide": "IY AY EY OY Y",
    "back approximant": "L R W",
    "syllabic consonant": "EL EM EN",
}
# Other names, and TIMIT's finer labels, which join the classes of the nearest phone.
_ALIASES = {
    "XL": "EL", "XM": "EM", "XN": "EN", "AX-H": "AX", "UX": "UW", "DX": "D", "NX": "N",
    "ENG": "NG", "HV": "HH", "Q": "T", "CL": "T", "VCL": "D", "PCL": "P", "TCL": "T", "KCL": "K",
    "BCL": "B", "DCL": "D", "GCL": "G",
}  # fmt: skip
_ARPABET = frozenset(_ENGLISH["speech"].split())


def arpabet_name(phone: str) -> str:
    """Put `phone` in upper case, without its stress digit, and under its commonest name."""
    bare = phone.upper().rstrip("012")
    return _ALIASES.get(bare, bare)


def is_arpabet(phones: Collection[str]) -> bool:
    """Whether nine in ten of the `phones` are ARPAbet, and one is a vowel.

    The vowel rules out plain letters, since ARPAbet spells each vowel with two.
    """
    names = {arpabet_name(phone) for phone in phones} - {SILENCE, GARBAGE}
    return bool(names & set(_VOWELS.split())) and len(names & _ARPABET) >= 0.9 * len(names)


def vowels_among(phones: Sequence[str]) -> tuple[str, ...]:
    """Those of the `phones`, in ARPAbet or IPA, that can be the nucleus of a syllable. Sorted."""
    classes = phonetic_classes(phones)
    return tuple(sorted({*classes.get("vowel", ()), *classes.get("syllabic", ())}))


def phonetic_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Group a phone set into phonetic classes, such as "nasal" and "front vowel".

    Args:
        phones: In ARPAbet, IPA, or Chinese Initials and Finals. Any other set has no classes.

    Returns:
        The members of each class that has any, spelt as they were given.
    """
    if any(map(is_final, phones)):
        return mandarin_classes(phones) if is_mandarin(phones) else cantonese_classes(phones)
    if is_arpabet(phones):
        return _arpabet_classes(phones)
    return ipa_classes(phones) if is_ipa(phones) else {}


def _arpabet_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The classes of English, one for each stress, and one for the forms of each phone."""
    classes = {
        name: tuple(phone for phone in phones if arpabet_name(phone) in members.split())
        for name, members in _ENGLISH.items()
    }
    for digit in "012":
        classes[f"stress {digit}"] = tuple(phone for phone in phones if phone.endswith(digit))
    for name in dict.fromkeys(map(arpabet_name, phones)):
        forms = tuple(phone for phone in phones if arpabet_name(phone) == name)
        if len(forms) > 1:
            classes[f"any {name}"] = forms
    return {name: members for name, members in classes.items() if members}
