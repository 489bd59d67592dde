"""The command that scores transcripts."""

from pathlib import Path
from typing import Annotated

import typer

from senone.errors import InputError


def score(
    ref: Annotated[Path, typer.Argument(help="What was said: sclite trn, Kaldi text or MLF.")],
    hyp: Annotated[Path, typer.Argument(help="What was recognised, in any of those.")],
    details: Annotated[bool, typer.Option(help="List errors by utterance and word.")] = False,
    case_sensitive: Annotated[bool, typer.Option(help="Count A for a as an error.")] = False,
) -> None:
    """Print the word error rate, as sclite counts it, with a 95% interval."""
    from senone.scoring import error_rate
    from senone.scoring.significance import bootstrap_interval
    from senone.scoring.trn import read_transcripts

    references, hypotheses = read_transcripts(ref), read_transcripts(hyp)
    if not references:
        raise InputError(ref, "has no transcripts", "Give a file with one line an utterance")
    if hypotheses and not references.keys() & hypotheses.keys():
        problem = f"has no id that {ref} has: {next(iter(hypotheses))!r} is its first"
        raise InputError(hyp, problem, "Give transcripts of the same utterances")
    for ids, fate in (
        (references.keys() - hypotheses.keys(), "have no hypothesis, and count as errors"),
        (hypotheses.keys() - references.keys(), "have no reference, and are not scored"),
    ):
        if ids:
            typer.echo(f"warning: {len(ids)} utterances, such as {min(ids)}, {fate}", err=True)
    if not case_sensitive:
        references, hypotheses = (
            {name: tuple(word.casefold() for word in words) for name, words in side.items()}
            for side in (references, hypotheses)
        )
    counts = list(error_rate.score(references, hypotheses).values())
    total = sum(counts, error_rate.ErrorCounts(0, 0, 0, 0))
    low, high = bootstrap_interval(counts)
    if details:
        typer.echo(error_rate.error_report(references, hypotheses))
    typer.echo(
        f"WER {total.rate:.2f}% (95% interval {low:.1f}-{high:.1f}): {total.errors} errors in "
        f"{total.tokens} words; {total.substitutions} substitutions, {total.deletions} deletions, "
        f"{total.insertions} insertions"
    )
