"""Counting errors, and listing them by utterance, word and confusion."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from senone.scoring.alignment import Pair, aligned_pairs, edits

Transcripts = Mapping[str, Sequence[str]]

_LISTED = 30  # of each kind of error
_BANDS = {0: "0", 1: "1", 2: "2-3", 4: "4-6", 7: "7-9", 10: "10-99", 100: "100-999", 1000: "1000+"}


@dataclass(frozen=True)
class ErrorCounts:
    """`tokens` is the length of the reference."""

    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    tokens: int = 0

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float:
        """In percent."""
        return 100 * self.errors / max(self.tokens, 1)

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(*(mine + vars(other)[name] for name, mine in vars(self).items()))


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> ErrorCounts:
    _, substitutions, deletions, insertions = np.bincount(edits(reference, hypothesis), None, 4)
    return ErrorCounts(int(substitutions), int(deletions), int(insertions), len(reference))


def score(references: Transcripts, hypotheses: Transcripts) -> dict[str, ErrorCounts]:
    """The errors of each reference. One with no hypothesis is all deletions."""
    return {name: count_errors(said, hypotheses.get(name, ())) for name, said in references.items()}


def confusions(alignments: Iterable[Sequence[Pair]]) -> Counter[Pair]:
    """How often each token was heard as another, dropped or inserted."""
    return Counter(pair for pairs in alignments for pair in pairs if pair[0] != pair[1])


def worst_first(alignments: Mapping[str, Sequence[Pair]]) -> list[tuple[str, int]]:
    """The utterances that have errors, with how many."""
    wrong = Counter({name: sum(a != b for a, b in pairs) for name, pairs in alignments.items()})
    return (+wrong).most_common()


def error_report(
    references: Transcripts, hypotheses: Transcripts, seen: Counter[str] | None = None
) -> str:
    """The commonest errors, then each utterance that has any, the worst first.

    With how often training has `seen` each token, it also shows how much that matters.
    """
    aligned = {n: aligned_pairs(said, hypotheses.get(n, ())) for n, said in references.items()}
    kinds: dict[str, list[str]] = {"Substitutions": [], "Deletions": [], "Insertions": []}
    for (said, heard), count in confusions(aligned.values()).most_common():
        kind = "Insertions" if said is None else "Deletions" if heard is None else "Substitutions"
        kinds[kind].append(f"{count:6d}  {' -> '.join(filter(None, (said, heard)))}")
    blocks = ["\n".join([kind, *lines[:_LISTED]]) for kind, lines in kinds.items() if lines]
    if seen is not None:
        blocks.append(_by_frequency(aligned.values(), seen))
    for name, wrong in worst_first(aligned):
        shown = (a if a == b else f"({a or '*'} -> {b or '*'})" for a, b in aligned[name])
        heading = f"{name}: {wrong} of {len(references[name])} wrong"
        blocks.append(f"{heading}\n{' '.join(map(str, shown))}")
    return "\n\n".join(blocks or ["No errors."]) + "\n"


def _by_frequency(alignments: Iterable[Sequence[Pair]], seen: Counter[str]) -> str:
    outcomes: dict[int, list[bool]] = {least: [] for least in _BANDS}
    for said, heard in (pair for pairs in alignments for pair in pairs):
        if said is not None:
            outcomes[max(least for least in _BANDS if least <= seen[said])].append(said == heard)
    lines = (
        f"{_BANDS[least]:>7}  {100 * np.mean(own):5.1f}% of {len(own)}"
        for least, own in outcomes.items()
        if own
    )
    return "\n".join(["Correct, by times seen in training", *lines])
