"""Noises and notes in a transcript, such as {NS}, [door slams], <unk> and (laughs).

Each is one word, which the garbage unit stands for. Round brackets are the hard case, since they
may also hold words that were spoken.
"""

import re
from typing import Literal

JOINER = "\u203f"
"""Stands for the space within one word, such as a noise or a lexicon's ``new york``."""

_LATIN = "A-Za-z0-9\u00c0-\u052f"  # next to these, a bracket is part of a word, as in "friend(s)"
BRACKETED = re.compile(
    rf"(?<![{_LATIN}])(\[[^\[\]]{{1,80}}\]|\{{[^{{}}]{{1,80}}\}}|<[^<>\s][^<>]{{0,40}}>|【[^【】]{{1,40}}】"
    rf"|\+\+\S+\+\+|\(\(\s*\)\)|(?<!\()[(（][^()（）]{{1,60}}[)）]|\*[^\s*]{{1,20}}\*)(?![{_LATIN}])"
)
_NOTE = re.compile(
    r"\b(laugh|chuckl|giggl|cough|sigh|sneez|sniff|breath|inhal|exhal|gasp|groan|grunt|yawn|throat"
    r"|paus|silence|nois|music|applau|clap|static|beep|crosstalk|overlap|inaudib|unintellig|unclear"
    r"|indistinct|incomprehens|mumbl|whisper|smack|xx|ris[ao]|rire|lach|hust|toux|tosse|ruido|bruit)"
    r"|^[\W\d]{0,4}$|^\d*\.\d+$|[笑咳]",
    re.IGNORECASE,
)
_LONGEST_NOTE = 4  # words

Kind = Literal["noise", "likely noise", "likely speech", "speech"]


def is_noise(word: str) -> bool:
    """Whether a normalised `word` is a noise or a note, and so has no pronunciation to guess."""
    return len(word) > 1 and word[0] in "<[{(+*（【"


def kind_of(bracketed: str) -> Kind:
    """What a match of `BRACKETED`, whose text is `bracketed`, is taken to be."""
    inside = bracketed[1:-1].strip()
    words = inside.split()
    if bracketed[0] not in "(（*":
        return "noise"
    if inside.isdecimal() or len(words) > _LONGEST_NOTE:
        return "speech"
    if _NOTE.search(inside) or not inside.strip("() "):
        return "noise"
    if bracketed[0] != "(":
        return "speech"
    # As in (sneezes) and (door slams).
    return "likely noise" if len(words) == 1 or inside.endswith("s") else "likely speech"
