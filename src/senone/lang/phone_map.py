"""Mapping one phone set to another, and ranking a phone's neighbours, by phonetic features."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from senone.lang.lexicon import Lexicon
from senone.lang.notations import read_phones
from senone.lang.phones import GARBAGE, SILENCE
from senone.lang.sounds import distance

_NEUTRAL = "ə"  # stands for a mark that has no sound of its own
_CLOSE = 0.45  # two sounds this near to a diphthong or an affricate are taken as that one phone


@dataclass(frozen=True)
class PhoneMap:
    """What stands for each of a lexicon's phones in a trained model.

    Attributes:
        notation: What the lexicon's phones were read as, such as ``IPA`` or ``letters``.
        targets: One or more of the model's phones for each, in the order spoken.
    """

    notation: str
    targets: dict[str, tuple[str, ...]]

    def respelt(self, lexicon: Lexicon) -> Lexicon:
        """`lexicon`, whose phones are those that were mapped, in the model's phones."""
        return Lexicon(
            {
                word: tuple(
                    replace(v, phones=tuple(to for phone in v.phones for to in self.targets[phone]))
                    for v in variants
                )
                for word, variants in lexicon.entries.items()
            }
        )

    def listing(self) -> str:
        """A line for each phone: its name, a tab, and the model's phones."""
        return "".join(f"{phone}\t{' '.join(to)}\n" for phone, to in sorted(self.targets.items()))


def map_phones(phones: Collection[str], model_phones: Collection[str]) -> PhoneMap | None:
    """Give each of `phones` the nearest of `model_phones`, or None if either set cannot be read.

    A phone of several sounds, such as ts or the Final ong, may get several.
    """
    same: dict[str, tuple[str, ...]] = {p: (p,) for p in phones if p in model_phones}
    ours, theirs = read_phones(phones), read_phones(model_phones)
    is_alike = not (ours and theirs) or ours.name == theirs.name
    if is_alike and len(same) == len(set(phones)):
        return PhoneMap("the model's own phones", same)
    if not (ours and theirs):
        return None
    targets = {p: _nearest_run(ours.sounds.get(p, _NEUTRAL), theirs.sounds) for p in phones}
    kept = {phone: to for phone, to in same.items() if is_alike or phone in (SILENCE, GARBAGE)}
    return PhoneMap(ours.name, targets | kept)


def neighbours(phone: str, candidates: Collection[str], sounds: Mapping[str, str]) -> list[str]:
    """The `candidates` that have `sounds`, from the nearest to `phone` to the furthest."""
    if phone not in sounds:
        return []
    known = sorted(candidate for candidate in candidates if candidate in sounds)
    return sorted(known, key=lambda candidate: distance(sounds[phone], sounds[candidate]))


def _nearest_run(sounds: str, model_sounds: Mapping[str, str]) -> tuple[str, ...]:
    """The model's phones that best spell some sounds, from left to right."""
    # Among equals the shortest name wins, which is the one without diacritics.
    names = sorted(model_sounds, key=lambda name: (len(name), name))
    compounds = [name for name in names if len(model_sounds[name]) == 2]

    def nearest(part: str, among: Sequence[str]) -> tuple[float, int, str]:
        ranked = ((distance(part, model_sounds[name]), i, name) for i, name in enumerate(among))
        return min(ranked, default=(float("inf"), 0, ""))

    rest, run = "".join(sound for sound, _ in groupby(sounds)), []
    while rest:
        gap, _, compound = nearest(rest[:2], compounds)
        is_compound = len(rest) > 1 and gap <= _CLOSE
        run.append(compound if is_compound else nearest(rest[0], names)[2])
        rest = rest[2 if is_compound else 1 :]
    return tuple(name for name, _ in groupby(run))
