"""Cantonese as Initials and Finals, such as I_gw and F_ong, from Jyutping without its tones.

Jyutping writes a syllable as an Initial consonant, a Final and a tone digit: gwong2 is gw, ong and
2. A Final is a vowel with an optional coda, or a syllabic m or ng. Initials and Finals serve as the
phones, and a syllable that has no Initial gets I_null, so every syllable has exactly two.

Source: Kam (2003), "Pronunciation modeling for Cantonese speech recognition", whose Appendix IV
gives the classes.
"""

import re
from collections.abc import Sequence

_INITIALS = "gw|kw|ng|b|p|m|f|d|t|n|l|g|k|h|w|z|c|s|j"
# Any vowel with any coda is accepted, which covers the colloquial Finals beyond the standard 53.
_SYLLABLE = re.compile(
    rf"(?P<initial>{_INITIALS})??"
    r"(?P<final>(?P<vowel>aa|oe|eo|yu|[aeiou])(?P<coda>ng|[iumnptk])?|m|ng)[1-6]?"
)
_MAX_RUN = 30  # letters without a tone or a space, which bounds the search for syllables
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
    """The toneless syllables of a `token` such as ``gwong2dung1``, or None unless Jyutping."""
    syllables: list[str] = []
    # A tone digit, a space, a hyphen or an underscore always ends a syllable.
    for run in re.findall(r"[^\d\s_-]+\d?|\d", token.lower()):
        run_syllables = _fewest_syllables(run) if len(run) <= _MAX_RUN else None
        if run_syllables is None:
            return None
        syllables += run_syllables
    return tuple(syllables) or None


def _fewest_syllables(text: str) -> list[str] | None:
    """Split text into as few syllables as can be: without tones, nothing marks where they end."""
    best: dict[int, list[str]] = {0: []}  # the split of text[:end], for each end that has one
    for end in range(1, len(text) + 1):
        splits = [
            [*before, text[start:end].rstrip("123456")]
            for start, before in best.items()
            if _SYLLABLE.fullmatch(text[start:end])
        ]
        if splits:
            best[end] = min(splits, key=len)
    return best.get(len(text))


def initial_and_final(syllable: str) -> tuple[str, str]:
    """The two phones of a Jyutping `syllable`, such as ("I_gw", "F_ong")."""
    match = _SYLLABLE.fullmatch(syllable)
    if not match:
        raise ValueError(f"{syllable!r} is not a Jyutping syllable")
    return f"I_{match['initial'] or 'null'}", f"F_{match['final']}"


def phones_of(syllables: Sequence[str]) -> tuple[str, ...]:
    """The Initial and the Final of each of the Jyutping `syllables`, in one sequence."""
    return tuple(phone for syllable in syllables for phone in initial_and_final(syllable))


def syllables_of(phones: Sequence[str]) -> tuple[str, ...]:
    """The toneless syllables that `phones` spell, where Initials and Finals alternate."""
    return tuple(
        (_jyutping(initial) + _jyutping(final)).removeprefix("null")
        for initial, final in zip(phones[::2], phones[1::2], strict=False)
    )


def is_initial(phone: str) -> bool:
    """Whether `phone` is named as an Initial is."""
    return phone.startswith("I_")


def is_final(phone: str) -> bool:
    """Whether `phone` is named as a Final is."""
    return phone.startswith("F_")


def _jyutping(phone: str) -> str:
    """A phone's name without its "I_" or "F_"."""
    return phone[2:]


def cantonese_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Class the Initials among `phones` by manner and place, and the Finals by coda and vowel."""
    onset_of = {phone: _jyutping(phone) for phone in phones if is_initial(phone)}
    coda_of, vowel_of = {}, {}
    for phone in filter(is_final, phones):
        if match := _SYLLABLE.fullmatch(_jyutping(phone)):
            coda_of[phone] = match["coda"] or match["final"]  # A lone i, u, m or ng is its own.
            vowel_of[phone] = match["vowel"]
    classes = {}
    for constituent, sound_of, table in (
        ("onset", onset_of, _ONSETS),
        ("coda", coda_of, _CODAS),
        ("vowel", vowel_of, _NUCLEI),
    ):
        for name, sounds in table.items():
            members = (phone for phone, sound in sound_of.items() if sound in sounds.split())
            classes[f"{name} {constituent}"] = tuple(members)
    for name in ("labial", "alveolar", "velar", "nasal"):
        classes[name] = classes[f"{name} onset"] + classes[f"{name} coda"]
    classes |= {"Initial": tuple(onset_of), "Final": tuple(coda_of)}
    return {name: members for name, members in classes.items() if members}
