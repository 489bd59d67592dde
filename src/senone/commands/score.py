"""The command that scores transcripts."""

import re
from pathlib import Path
from typing import Annotated

import typer

from senone.errors import InputError

# Marks of the sentence. Those inside a token stay, as in "3.5" and the long vowel "a:".
_PUNCTUATION = re.compile(
    r'[.,;!?]+(?=[\s"”»]|$)|(?<=\w{3}):(?!\S)|["“”„«»¿¡—…、。\uff0c\uff01\uff1f]'
)


def score(
    ref: Annotated[
        Path,
        typer.Argument(help="What was said: sclite trn, Kaldi text, MLF or a corpus's folder."),
    ],
    hyp: Annotated[Path, typer.Argument(help="What was recognised, in any of those files.")],
    details: Annotated[bool, typer.Option(help="List errors by utterance and word.")] = False,
    case_sensitive: Annotated[bool, typer.Option(help="Count A for a as an error.")] = False,
    punctuation: Annotated[bool, typer.Option(help="Count 'end.' for 'end' as an error.")] = False,
) -> None:
    """Print the word error rate, as sclite counts it, with a 95% interval."""
    from senone.scoring import error_rate
    from senone.scoring.significance import bootstrap_interval
    from senone.scoring.trn import read_transcripts

    references, hypotheses = (
        _of_corpus(ref) if ref.is_dir() else read_transcripts(ref),
        read_transcripts(hyp),
    )
    if not references:
        raise InputError(ref, "has no transcripts", "Give a file with one line an utterance")
    if hypotheses and not references.keys() & hypotheses.keys():
        problem = f"has no id that {ref} has: {next(iter(hypotheses))!r} is its first"
        raise InputError(hyp, problem, "Begin each line of both with the utterance's id")
    for ids, fate in (
        (references.keys() - hypotheses.keys(), "have no hypothesis, and count as errors"),
        (hypotheses.keys() - references.keys(), "have no reference, and are not scored"),
    ):
        if ids:
            typer.echo(f"warning: {len(ids)} utterances, such as {min(ids)}, {fate}", err=True)

    def plain(words: tuple[str, ...]) -> tuple[str, ...]:
        text = " ".join(words) if case_sensitive else " ".join(words).casefold()
        return tuple((text if punctuation else _PUNCTUATION.sub(" ", text)).split())

    references, hypotheses = (
        {name: plain(words) for name, words in side.items()} for side in (references, hypotheses)
    )
    counts = list(error_rate.score(references, hypotheses).values())
    total = sum(counts, error_rate.ErrorCounts(0, 0, 0, 0))
    interval = " (95% interval {:.1f}-{:.1f})".format(*bootstrap_interval(counts))
    if details:
        typer.echo(error_rate.error_report(references, hypotheses))
    typer.echo(
        f"WER {total.rate:.2f}%{interval * (len(counts) > 1)}: {total.errors} errors in "
        f"{total.tokens} words; {total.substitutions} substitutions, {total.deletions} deletions, "
        f"{total.insertions} insertions"
    )


def _of_corpus(root: Path) -> dict[str, tuple[str, ...]]:
    from senone.corpus.layouts import read_corpus

    return {u.id: u.words for members in read_corpus(root).sets.values() for u in members}
