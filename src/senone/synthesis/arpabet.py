"""From eSpeak's American English phonemes to the 39 phones of CMUdict."""

from senone.synthesis.language import phone_map

# For each phone, or run of phones, the eSpeak phonemes that it stands for.
_SPELLINGS = {
    "AA": "0 A: A#",
    "AE": "a aa",
    "AH": "V @ @2 @5 @- @# a# a2",
    "AO": "O O: O2",
    "AW": "aU",
    "AY": "aI",
    "EH": "E E2 E#",
    "ER": "3 3:",
    "EY": "eI",
    "IH": "I I2 I#",
    "IY": "i i:",
    "OW": "oU oU#",
    "OY": "OI",
    "UH": "U",
    "UW": "u:",
    "B": "b",
    "CH": "tS",
    "D": "d d#",
    "DH": "D",
    "F": "f",
    "G": "g",
    "HH": "h",
    "JH": "dZ",
    "K": "k",
    "L": "l l/ l/2",
    "M": "m",
    "N": "n",
    "NG": "N",
    "P": "p",
    "R": "r r-",
    "S": "s",
    "SH": "S",
    "T": "t t2 t# ?",  # CMUdict writes flaps and glottal stops as T.
    "TH": "T",
    "V": "v",
    "W": "w w#",
    "Y": "j",
    "Z": "z",
    "ZH": "Z",
    # One phoneme for eSpeak, and two phones for CMUdict.
    "AA R": "A@",
    "AH L": "@L",
    "AH N": "n-",
    "AO R": "O@ o@",
    "AY AH": "aI@",
    "AY ER": "aI3",
    "EH R": "e@",
    "IH R": "i@3",
    "IY AH": "i@",
    "UH R": "U@",
    "": ";",  # The glide from a front vowel into the next vowel.
}
_phones = phone_map(_SPELLINGS)


def arpabet(phoneme: str, previous: str) -> tuple[str, ...]:
    """The phones of an eSpeak `phoneme` that follows the phone `previous` in its word."""
    phones = _phones(phoneme, previous)
    # Before a vowel, eSpeak adds an r to a vowel that already ends in one.
    return () if phones == ("R",) and previous in ("R", "ER") else phones
