"""The command that checks a corpus."""

from typing import Annotated

import typer
from typer import Option

from senone.commands import options
from senone.runtime.progress import counted


def validate(
    corpus: options.CorpusPath,
    lexicon: options.LexiconName = None,
    encoding: options.Encoding = None,
    text_column: options.TextColumn = None,
    tier: options.Tiers = None,
    columns: options.Columns = None,
    channels: options.Channels = None,
    sets: options.Sets = None,
    language: options.Language = None,
    all_words: Annotated[bool, Option("--all-words", help="List every unknown word.")] = False,
    jobs: options.Jobs = None,
) -> None:
    """Report every problem in a corpus and its lexicon, before any training."""
    from senone.lang.choice import lexicon_source
    from senone.pipeline import validation
    from senone.runtime.workers import workers

    source = lexicon_source(lexicon or "corpus", None)
    reading = options.reading_of(encoding, text_column, tier, columns, channels, sets)
    with workers(jobs) as parallel:
        findings = validation.validate(corpus, source, reading, all_words, parallel, language or "")
    count = len(findings.problems)
    verdict = f"{counted(count, 'problem')}:" if count else "No problems."
    typer.echo("\n".join([*findings.summary, "", verdict, *findings.problems]).lstrip())
    raise typer.Exit(1 if count else 0)
