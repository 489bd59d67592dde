"""Counting errors, and listing them by utterance, word and confusion.

The error rate is (substitutions + deletions + insertions) / reference tokens, so it can pass 100%.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from senone.scoring.alignment import DELETION, INSERTION, SUBSTITUTION, Pair, aligned_pairs, edits

Transcripts = Mapping[str, Sequence[str]]  # the tokens of each utterance, by its id

_LISTED_PER_KIND = 30
# Bands of how often training saw a token, by the lowest count in each.
_BANDS = {0: "0", 1: "1", 2: "2-3", 4: "4-6", 7: "7-9", 10: "10-99", 100: "100-999", 1000: "1000+"}


@dataclass(frozen=True)
class ErrorCounts:
    """The errors of one utterance, or of many added up. `tokens` is the length of the reference."""

    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    tokens: int = 0

    @property
    def errors(self) -> int:
        """The errors of all three kinds."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float:
        """The errors as a percentage of the reference's tokens."""
        return 100 * self.errors / max(self.tokens, 1)

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(
            self.substitutions + other.substitutions,
            self.deletions + other.deletions,
            self.insertions + other.insertions,
            self.tokens + other.tokens,
        )


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> ErrorCounts:
    """Align the tokens of one `hypothesis` with those of its `reference`, and count the errors."""
    counts = np.bincount(edits(reference, hypothesis), minlength=4).tolist()
    return ErrorCounts(counts[SUBSTITUTION], counts[DELETION], counts[INSERTION], len(reference))


def counts_of(pairs: Sequence[Pair]) -> ErrorCounts:
    """The errors in the `pairs` of one alignment."""
    insertions = sum(said is None for said, _ in pairs)
    deletions = sum(heard is None for _, heard in pairs)
    substitutions = sum(said != heard for said, heard in pairs) - insertions - deletions
    return ErrorCounts(substitutions, deletions, insertions, len(pairs) - insertions)


def score(references: Transcripts, hypotheses: Transcripts) -> dict[str, ErrorCounts]:
    """Count the errors of each utterance, by its id.

    Args:
        references: The tokens that were said. These are the utterances that are scored.
        hypotheses: The tokens that were recognised. A missing utterance is all deletions.
    """
    return {name: count_errors(said, hypotheses.get(name, ())) for name, said in references.items()}


def confusions(alignments: Iterable[Sequence[Pair]]) -> Counter[Pair]:
    """Count each pair that is an error, in `alignments` such as `aligned_pairs` gives."""
    return Counter((said, heard) for pairs in alignments for said, heard in pairs if said != heard)


def worst_first(alignments: Mapping[str, Sequence[Pair]]) -> list[tuple[str, int]]:
    """The (id, number of errors) of each utterance in `alignments` that has any, most first."""
    errors = Counter(
        name for name, pairs in alignments.items() for said, heard in pairs if said != heard
    )
    return errors.most_common()


def error_report(
    references: Transcripts, hypotheses: Transcripts, seen: Counter[str] | None = None
) -> str:
    """List the commonest errors, and then each utterance that has any, the worst first.

    Args:
        references: The tokens that were said, by utterance.
        hypotheses: The tokens that were recognised, by utterance.
        seen: How often each token occurs in training. With it, the report also gives the share
            of tokens that are correct in each band of frequency.
    """
    alignments = {
        name: aligned_pairs(said, hypotheses.get(name, ())) for name, said in references.items()
    }
    return report_of_alignments(alignments, seen)


def report_of_alignments(
    alignments: Mapping[str, Sequence[Pair]], seen: Counter[str] | None = None
) -> str:
    """The `error_report`, with `seen`, of the `alignments` of each utterance."""
    blocks = _commonest_errors(alignments.values())
    if seen is not None:
        blocks.append(_correct_by_frequency(alignments.values(), seen))
    for name, errors in worst_first(alignments):
        heading = f"{name}: {errors} of {counts_of(alignments[name]).tokens} wrong"
        blocks.append(f"{heading}\n{' '.join(map(_shown, alignments[name]))}")
    return "\n\n".join(blocks or ["No errors."]) + "\n"


def _shown(pair: Pair) -> str:
    said, heard = pair
    return str(said) if said == heard else f"({said or '*'} -> {heard or '*'})"


def _commonest_errors(alignments: Iterable[Sequence[Pair]]) -> list[str]:
    """A block of text for each kind of error that occurs."""
    by_kind: dict[str, list[str]] = {"Substitutions": [], "Deletions": [], "Insertions": []}
    for (said, heard), count in confusions(alignments).most_common():
        if said is None:
            by_kind["Insertions"].append(f"{count:6d}  {heard}")
        elif heard is None:
            by_kind["Deletions"].append(f"{count:6d}  {said}")
        else:
            by_kind["Substitutions"].append(f"{count:6d}  {said} -> {heard}")
    return [
        "\n".join([kind, *lines[:_LISTED_PER_KIND]]) for kind, lines in by_kind.items() if lines
    ]


def _correct_by_frequency(alignments: Iterable[Sequence[Pair]], seen: Counter[str]) -> str:
    outcomes: dict[int, list[bool]] = {band: [] for band in _BANDS}
    for pairs in alignments:
        for said, heard in pairs:
            if said is not None:
                band = max(lowest for lowest in _BANDS if lowest <= seen[said])
                outcomes[band].append(said == heard)
    lines = (
        f"{_BANDS[band]:>7}  {100 * np.mean(correct):5.1f}% of {len(correct)}"
        for band, correct in outcomes.items()
        if correct
    )
    return "\n".join(["Correct, by times seen in training", *lines])
