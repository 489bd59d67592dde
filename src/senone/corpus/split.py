"""Held-out data, for corpora that come without enough sets."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from senone.corpus.utterance import Corpus, Utterance, in_order, safe_id
from senone.errors import SenoneError

# With fewer speakers than this, to give one up costs training too much of its variety.
MIN_SPEAKERS = 4


def hold_out(corpus: Corpus, fraction: float, seed: int) -> Corpus:
    """Move training utterances to "test" if there is no set to evaluate on, and to "dev" if none.

    Whole speakers are moved, unless training has fewer than `MIN_SPEAKERS`.

    Args:
        corpus: As imported. With a single training utterance, it stays as it is.
        fraction: Roughly the share of the training utterances that each new set takes, from 0 to
            below 1. At 0, no set is made.
        seed: Chooses which are moved.
    """
    if not 0 <= fraction < 1:
        raise SenoneError(f"The fraction to hold out must be from 0 to below 1, not {fraction}.")
    sets = dict(corpus.sets)
    missing = []
    if sets.keys() <= {"train", "dev"}:
        missing.append("test")
    if not sets.get("dev"):
        missing.append("dev")
    for name in missing:
        train = sets["train"]
        if fraction > 0 and len(train) >= 2:
            by_speaker = len({utterance.speaker for utterance in train}) >= MIN_SPEAKERS
            sets[name], sets["train"] = divide(train, fraction, seed, by_speaker)
    names = sorted(sets, key=lambda name: (name != "train", name != "dev"))
    return replace(corpus, sets={name: sets[name] for name in names})


def divide(
    utterances: Sequence[Utterance], fraction: float, seed: int, by_speaker: bool
) -> tuple[tuple[Utterance, ...], tuple[Utterance, ...]]:
    """Split utterances in two. Neither side is empty, if there are two groups to share out.

    Args:
        utterances: Those to split.
        fraction: Roughly the share of them that goes to the first side.
        seed: Chooses which go there.
        by_speaker: Whether a speaker's utterances are a group that stays together. Otherwise
            each utterance is a group.
    """

    def group_of(utterance: Utterance) -> str:
        return utterance.speaker if by_speaker else utterance.id

    sizes = Counter(map(group_of, utterances))
    # A hash, unlike a shuffle, ranks the others the same when one speaker is added or removed.
    ranked = sorted(sizes, key=lambda group: hashlib.sha256(f"{seed} {group!a}".encode()).digest())
    shortfall = fraction * len(utterances)
    taken: set[str] = set()
    for group in ranked:
        comes_nearer = sizes[group] < 2 * shortfall  # it overshoots by less than is now lacking
        if comes_nearer and len(taken) < len(ranked) - 1:
            taken.add(group)
            shortfall -= sizes[group]
    if not taken and len(ranked) > 1:
        taken.add(min(ranked, key=lambda group: sizes[group]))
    return (
        in_order(utterance for utterance in utterances if group_of(utterance) in taken),
        in_order(utterance for utterance in utterances if group_of(utterance) not in taken),
    )


def with_more_training(corpus: Corpus, other: Corpus) -> Corpus:
    """`corpus`, which also trains on the training set of `other`, under ids that cannot clash."""
    tag = safe_id(other.name)
    more = (
        replace(u, id=f"{tag}-{u.id}", speaker=f"{tag}-{u.speaker}") for u in other.sets["train"]
    )
    return replace(
        corpus,
        sets={**corpus.sets, "train": in_order((*corpus.sets["train"], *more))},
        credit=" ".join(filter(None, (corpus.credit, other.credit))),
        skipped=corpus.skipped | other.skipped,
    )
