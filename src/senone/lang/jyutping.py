"""Cantonese as Initials and Finals, such as I_gw and F_ong, from Jyutping without its tones."""

import re
from collections.abc import Sequence

_INITIALS = "gw kw ng b p m f d t n l g k h w z c s j"
# Any vowel with any coda is accepted, which covers the colloquial Finals beyond the standard 53.
_SYLLABLE = re.compile(
    rf"({_INITIALS.replace(' ', '|')})??((aa|oe|eo|yu|[aeiou])(ng|[iumnptk])?|m|ng)[1-6]?"
)
_ONSETS = {
    "labial": "b p m w", "alveolar": "d t n c z s j", "velar": "g k ng gw kw",
    "lip-round": "w gw kw", "lateral": "l", "vocal": "h", "dental-labial": "f",
    "plosive": "b d g gw p t k kw",
    "nasal": "m n ng", "fricative": "s f h", "affricate": "z c", "pan fricative": "s f h z c",
    "approximant": "l w j", "glide": "w j", "aspirated": "p t k kw c", "unaspirated": "b d g gw z",
}  # fmt: skip
_CODAS = {"nasal": "m n ng", "stop": "p t k", "labial": "m p", "alveolar": "n t", "velar": "ng k"}
_CODAS |= {coda: coda for coda in ("i", "u", "m", "n", "ng", "p", "t", "k")}
_NUCLEI = {
    "front": "i e", "middle": "a aa", "back": "o u", "round": "u o oe eo yu", "unround": "a aa i e",
    "high": "i u yu", "mid-height": "a e oe eo", "low": "aa o", "oe": "oe eo",
    **{vowel: vowel for vowel in ("aa", "a", "i", "yu", "u", "e", "o")},
}  # fmt: skip


def syllables_in(token: str) -> tuple[str, ...] | None:
    """The toneless syllables of Jyutping such as ``gwong2dung1``, or None if it is not Jyutping."""
    syllables: list[str] = []
    for part in re.findall(r"[^\d\s_-]+\d?|\d", token.lower()):
        found = _fewest_syllables(part) if len(part) <= 30 else None
        if found is None:
            return None
        syllables += found
    return tuple(syllables) or None


def _fewest_syllables(text: str) -> list[str] | None:
    """Where a tone is missing, nothing marks the end of a syllable."""
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(text) + 1):
        starts = (s for s in best if _SYLLABLE.fullmatch(text[s:end]))
        if ways := [[*best[s], text[s:end].rstrip("123456")] for s in starts]:
            best[end] = min(ways, key=len)
    return best.get(len(text))


def initial_and_final(syllable: str) -> tuple[str, str]:
    match = _SYLLABLE.fullmatch(syllable)
    if not match:
        raise ValueError(f"{syllable!r} is not a Jyutping syllable")
    return f"I_{match[1] or 'null'}", f"F_{match[2]}"


def phones_of(syllables: Sequence[str]) -> tuple[str, ...]:
    return tuple(phone for syllable in syllables for phone in initial_and_final(syllable))


def syllables_of(phones: Sequence[str]) -> tuple[str, ...]:
    """The reverse of `phones_of`."""
    return tuple(
        (a[2:] + b[2:]).removeprefix("null")
        for a, b in zip(phones[::2], phones[1::2], strict=False)
    )


def is_initial(phone: str) -> bool:
    return phone.startswith("I_")


def is_final(phone: str) -> bool:
    return phone.startswith("F_")


def cantonese_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Onsets by manner and place, and Finals by coda and by vowel (Kam, 2003, Appendix IV)."""
    initial = {phone: phone[2:] for phone in phones if is_initial(phone)}
    finals = {p: m for p in phones if is_final(p) and (m := _SYLLABLE.fullmatch(p[2:]))}
    coda = {phone: match[4] or match[2] for phone, match in finals.items()}
    nucleus = {phone: match[3] for phone, match in finals.items()}
    classes = {
        f"{name} {part}": tuple(phone for phone, own in of.items() if own in members.split())
        for part, of, table in (
            ("onset", initial, _ONSETS),
            ("coda", coda, _CODAS),
            ("vowel", nucleus, _NUCLEI),
        )
        for name, members in table.items()
    }
    for name in ("labial", "alveolar", "velar", "nasal"):
        classes[name] = classes[f"{name} onset"] + classes[f"{name} coda"]
    classes |= {"Initial": tuple(initial), "Final": tuple(finals)}
    return {name: members for name, members in classes.items() if members}
