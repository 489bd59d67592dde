"""Held-out data, for corpora that come without enough sets."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from senone.corpus.utterance import Corpus, Utterance, in_order
from senone.errors import SenoneError

# With fewer speakers than this, to give one up costs training too much of its variety.
MIN_SPEAKERS = 4


def hold_out(corpus: Corpus, fraction: float, seed: int) -> Corpus:
    """Move about `fraction` of the training utterances to "dev", unless there is a dev set.

    As many again become "test" if there is no other set to evaluate on.
    A fraction of 0, or a single training utterance, leaves the corpus as it is.
    """
    if not 0 <= fraction < 1:
        raise SenoneError(f"The fraction to hold out must be from 0 to below 1, not {fraction}.")
    sets = dict(corpus.sets)
    wanted = ["test"] * (not sets.keys() - {"train", "dev"}) + ["dev"] * (not sets.get("dev"))
    for name in wanted:
        train = sets["train"]
        if fraction > 0 and len(train) >= 2:
            by_speaker = len({utterance.speaker for utterance in train}) >= MIN_SPEAKERS
            sets[name], sets["train"] = divide(train, fraction, seed, by_speaker)
    return replace(
        corpus,
        sets=dict(sorted(sets.items(), key=lambda pair: (pair[0] != "train", pair[0] != "dev"))),
    )


def divide(
    utterances: Sequence[Utterance], fraction: float, seed: int, by_speaker: bool
) -> tuple[tuple[Utterance, ...], tuple[Utterance, ...]]:
    """Split into (about `fraction`, the rest). Neither is empty, if there are two to share out."""

    def group(utterance: Utterance) -> str:
        return utterance.speaker if by_speaker else utterance.id

    sizes = Counter(map(group, utterances))
    # A hash, unlike a shuffle, ranks the others the same when one speaker is added or removed.
    ranked = sorted(sizes, key=lambda name: hashlib.sha256(f"{seed} {name!a}".encode()).digest())
    wanted = fraction * len(utterances)
    taken: set[str] = set()
    for name in ranked:
        if sizes[name] < 2 * wanted and len(taken) < len(ranked) - 1:  # It brings us nearer.
            taken.add(name)
            wanted -= sizes[name]
    if not taken and len(ranked) > 1:
        taken.add(min(ranked, key=sizes.__getitem__))
    return (
        in_order(utterance for utterance in utterances if group(utterance) in taken),
        in_order(utterance for utterance in utterances if group(utterance) not in taken),
    )
