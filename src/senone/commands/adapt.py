"""The command that fits a model to new speakers or a new channel."""

from typing import Annotated

import typer
from typer import Option

from senone.commands import options


def adapt(
    model: options.ModelPath,
    corpus: options.CorpusPath,
    output: options.ModelOutput,
    lexicon: options.MoreWords = None,
    prior_frames: Annotated[
        float, Option(metavar="N", help="What each old Gaussian counts for. Fewer move it further.")
    ] = 15.0,
    fmllr: Annotated[bool, Option(help="First transform all the Gaussians together.")] = True,
    encoding: options.Encoding = None,
    text_column: options.TextColumn = None,
    tier: options.Tiers = None,
    columns: options.Columns = None,
    channels: options.Channels = None,
    sets: options.Sets = None,
    language: options.Language = None,
    jobs: options.Jobs = None,
) -> None:
    """Fit a model to new speakers or a new channel, and write it as a new file."""
    from dataclasses import replace

    from senone.corpus.layouts import read_corpus
    from senone.inference.adapting import adapted_bundle
    from senone.inference.aligner import Aligner
    from senone.inference.model_file import check_replaceable, load_bundle, save_bundle
    from senone.inference.pronouncer import pronouncer_for_corpus
    from senone.runtime.workers import workers
    from senone.training.map_adaptation import MapSettings

    settings = MapSettings(prior_frames, fmllr)
    check_replaceable(output)
    bundle = load_bundle(model)
    listed = read_corpus(
        corpus, options.reading_of(encoding, text_column, tier, columns, channels, sets)
    )
    utterances = listed.sets["train"]
    training = replace(listed, sets={"train": utterances})
    pronouncer = pronouncer_for_corpus(bundle, training, lexicon, language=language or "")
    aligner = Aligner.of(bundle, pronouncer)
    with workers(jobs) as parallel:
        save_bundle(output, adapted_bundle(aligner, utterances, settings, parallel))
    typer.echo(f"Wrote {output}.")
