"""The command that scores transcripts."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from senone.commands import options
from senone.errors import InputError, SenoneError


def score(
    ref: Annotated[
        Path, Argument(help="What was said: sclite trn, Kaldi text, MLF or a corpus's folder.")
    ],
    hyp: Annotated[Path, Argument(help="What was recognised, in any of those files.")],
    details: Annotated[bool, Option(help="List errors by utterance and word.")] = False,
    case_sensitive: Annotated[bool, Option(help="Count A for a as an error.")] = False,
    punctuation: Annotated[bool, Option(help="Count 'end.' for 'end' as an error.")] = False,
    optional: Annotated[bool, Option(help="A word such as (uh) may be left out.")] = True,
    normalise: Annotated[
        bool | None,
        Option(help="Read noises and numbers as training does. [default: for a corpus's folder]"),
    ] = None,
    language: options.Language = None,
) -> None:
    """Print the word error rate, as sclite counts it, with a 95% interval."""
    from senone.lang.normaliser import Normaliser
    from senone.lang.numbers import check_language
    from senone.scoring import error_rate
    from senone.scoring.significance import bootstrap_interval
    from senone.scoring.trn import read_transcripts
    from senone.scoring.typed_transcripts import Rules

    said, heard = _of_corpus(ref) if ref.is_dir() else read_transcripts(ref), read_transcripts(hyp)
    if normalise is None:
        normalise = bool(language) or (ref.is_dir() and not (case_sensitive or punctuation))
    if normalise:
        words = {word for sentence in heard.values() for word in sentence}
        language = check_language(language) if language else Normaliser(words).language
    rules = Rules(case_sensitive, punctuation, optional, normalise, language or "")
    references, hypotheses = rules.by_id(said), rules.by_id(heard)
    if not references:
        raise InputError(ref, "has no transcripts", "Give a file with one line an utterance")
    if hypotheses and not references.keys() & hypotheses.keys():
        problem = f"has no id that {ref} has: {next(iter(heard))!r} is its first"
        raise InputError(hyp, problem, "Begin each line of both with the utterance's id")
    for ids, fate in (
        (references.keys() - hypotheses.keys(), "have no hypothesis, and count as errors"),
        (hypotheses.keys() - references.keys(), "have no reference, and are not scored"),
    ):
        if ids:
            typer.echo(f"warning: {len(ids)} utterances, such as {min(ids)}, {fate}", err=True)

    alignments = {}
    for name, key in zip(said, references, strict=True):
        try:
            alignments[name] = rules.aligned(references[key], hypotheses.get(key, ()))
        except SenoneError as error:
            raise SenoneError(f"{ref} or {hyp}, at {name}: {error}") from None
    counts = [error_rate.counts_of(pairs) for pairs in alignments.values()]
    total = sum(counts, error_rate.ErrorCounts())
    interval = " (95% interval {:.1f}-{:.1f})".format(*bootstrap_interval(counts))
    if details:
        typer.echo(error_rate.report_of_alignments(alignments))
    typer.echo(
        f"WER {total.rate:.2f}%{interval * (len(counts) > 1)}: {total.errors} errors in "
        f"{total.tokens} words; {total.substitutions} substitutions, {total.deletions} deletions, "
        f"{total.insertions} insertions"
    )


def _of_corpus(root: Path) -> dict[str, tuple[str, ...]]:
    from senone.corpus.layouts import read_corpus

    return {u.id: u.words for members in read_corpus(root).sets.values() for u in members}
