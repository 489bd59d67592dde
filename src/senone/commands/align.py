"""The command that aligns a corpus."""

from enum import StrEnum
from typing import Annotated

import typer
from typer import Option

from senone.commands import options
from senone.runtime.progress import counted

Form = StrEnum("Form", ["textgrid", "eaf", "ctm", "mlf", "json"])
_REPORT = "report.html"


def align(
    context: typer.Context,
    model: options.ModelPath,
    corpus: options.CorpusPath,
    output: options.Folder,
    form: Annotated[Form, Option("--format", case_sensitive=False)] = Form.textgrid,
    syllables: Annotated[bool, Option("--syllables", help="Add a tier of syllables.")] = False,
    as_typed: Annotated[
        bool, Option("--as-typed", help="Keep the words' own case and punctuation.")
    ] = False,
    stress: Annotated[bool, Option("--stress", help="Give vowels their stress digits.")] = False,
    keep_tiers: Annotated[
        bool, Option("--keep-tiers", help="Put your own tiers, or the utterances, first.")
    ] = False,
    report: Annotated[
        bool, Option("--report", help=f"Write {_REPORT}, to see and hear the worst stretches.")
    ] = False,
    refine: Annotated[bool, Option(help="Place boundaries more finely than the frames.")] = True,
    lexicon: options.MoreWords = None,
    guess: Annotated[
        bool, Option(help="Guess unknown words from their letters, or align them as garbage.")
    ] = True,
    language: options.Language = None,
    encoding: options.Encoding = None,
    text_column: options.TextColumn = None,
    tier: options.Tiers = None,
    columns: options.Columns = None,
    channels: options.Channels = None,
    sets: options.Sets = None,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = None,
) -> None:
    """Write the times of each word and phone, and list the transcripts that look wrong."""
    from senone.corpus.layouts import read_corpus
    from senone.files.outputs import OutputFolder
    from senone.inference.aligner import Aligner
    from senone.inference.corpus_alignment import FAILED, PASSAGES, SUSPECTS, UNKNOWN, align_corpus
    from senone.inference.formats import Output
    from senone.inference.model_file import load_bundle
    from senone.inference.pronouncer import pronouncer_for_corpus
    from senone.inference.rehearsal import end_of_aligning, rehearsing
    from senone.reports.alignment_page import WorstStretches
    from senone.runtime.workers import workers

    context.with_resource(rehearsing(end_of_aligning, model, jobs))
    bundle = load_bundle(model)
    reading = options.reading_of(encoding, text_column, tier, columns, channels, sets)
    listed = read_corpus(corpus, reading)
    pronouncer = pronouncer_for_corpus(bundle, listed, lexicon, guess, language or "", stress)
    aligner, worst = Aligner.of(bundle, pronouncer, syllables), WorstStretches()
    written, watch = Output(form.value, as_typed, keep_tiers), worst.watch if report else None
    with workers(jobs) as parallel, OutputFolder(output, overwrite) as out:
        out.check([_REPORT] * report)
        tally = align_corpus(aligner, listed, corpus, out, written, parallel, watch, refine)
        if report:
            out.write(_REPORT, worst.page())
    typer.echo(f"Aligned {counted(tally.aligned, 'utterance')} into {output}.")
    for count, what, name in (
        (tally.suspects, "Transcripts that look wrong", SUSPECTS),
        (tally.passages, "Passages that only the sound or only the text has", PASSAGES),
        (tally.unknown, "Words not in the lexicon", UNKNOWN),
        (tally.failed, "Utterances that could not be aligned", FAILED),
    ):
        if count:
            typer.echo(f"{what}: {count}. See {output / name}.")
    if report:
        typer.echo(f"Open {output / _REPORT} to see and hear the worst stretches.")
    raise typer.Exit(0 if tally.aligned else 1)
