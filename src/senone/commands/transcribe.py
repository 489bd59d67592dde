"""The command that recognises recordings."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from senone.commands import options
from senone.errors import InputError, require
from senone.runtime.progress import progress


def transcribe(
    context: typer.Context,
    model: options.ModelPath,
    audio: Annotated[
        list[Path], Argument(help="Audio files, or folders that each hold one speaker's.")
    ],
    lm: Annotated[
        Path | None, Option(metavar="FILE", help="An ARPA model, in place of the model's own.")
    ] = None,
    times: Annotated[
        bool, Option("--times", help="A CTM line a word: id, 1, start, length, word, confidence.")
    ] = False,
    one_speaker: Annotated[
        bool, Option("--one-speaker", help="Adapt on all the files together.")
    ] = False,
    each_file: Annotated[
        bool, Option("--each-file", help="Adapt on each file alone, in a folder of many speakers.")
    ] = False,
    jobs: options.Jobs = None,
) -> None:
    """Print each recording's id, a tab, and its words."""
    from senone.inference.formats import ctm_lines
    from senone.inference.model_file import load_bundle
    from senone.inference.rehearsal import end_of_transcribing, rehearsing
    from senone.inference.speakers import by_folder, recording_ids
    from senone.inference.speech import speech_of, warn_of_rate
    from senone.inference.transcriber import Transcriber
    from senone.lang.arpa import read_arpa
    from senone.runtime.workers import workers

    require(not (one_speaker and each_file), "Give --one-speaker or --each-file, and not both.")
    context.with_resource(rehearsing(end_of_transcribing, model, jobs))
    bundle = load_bundle(model)
    transcriber, any_failed = Transcriber(bundle, read_arpa(lm) if lm else None), False
    if guessed := list(transcriber.guessed.entries):
        some = " ".join(guessed[:20])
        progress.warning("%d words of %s have guessed pronunciations: %s", len(guessed), lm, some)
    ids = recording_ids(audio)
    batches = (
        [list(ids)] if one_speaker else by_folder(list(ids), list(ids) if each_file else audio)
    )
    with workers(jobs) as parallel:
        for batch in batches:
            speeches = {}
            for path in batch:
                try:
                    speeches[path] = speech_of(bundle.analysis, path)
                    warn_of_rate(bundle.analysis, path, speeches[path].rate)
                except InputError as error:
                    typer.echo(f"error: {error}", err=True)
                    any_failed = True
            heard = transcriber.transcribe(list(speeches.values()), parallel) if speeches else []
            for path, transcript in zip(speeches, heard, strict=True):
                line = f"{ids[path]}\t{transcript.text}\n"
                typer.echo(ctm_lines(ids[path], transcript.words) if times else line, nl=False)
    raise typer.Exit(1 if any_failed else 0)
