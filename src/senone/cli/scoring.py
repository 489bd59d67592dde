"""The command that scores transcripts."""

from pathlib import Path
from typing import Annotated

import typer


def score(
    ref: Annotated[Path, typer.Argument(help="What was said: sclite trn, or Kaldi text.")],
    hyp: Annotated[Path, typer.Argument(help="What was recognised, in either form.")],
    details: Annotated[bool, typer.Option(help="List errors by utterance and word.")] = False,
) -> None:
    """Print the word error rate, as sclite counts it, with a 95% interval."""
    from senone.scoring import error_rate
    from senone.scoring.significance import bootstrap_interval
    from senone.scoring.trn import read_transcripts

    references, hypotheses = read_transcripts(ref), read_transcripts(hyp)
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
