"""The command that writes features for other tools."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from senone.commands import options
from senone.runtime.progress import counted

FeatureForm = StrEnum("FeatureForm", ["ark", "htk"])


def features(
    corpus: options.CorpusPath,
    output: options.Folder,
    form: Annotated[FeatureForm, Option("--format", case_sensitive=False)] = FeatureForm.ark,
    model: Annotated[
        Path | None,
        Option(metavar="PATH", help="Write what this model or stage observes, not plain cepstra."),
    ] = None,
    encoding: options.Encoding = None,
    text_column: options.TextColumn = None,
    tier: options.Tiers = None,
    columns: options.Columns = None,
    channels: options.Channels = None,
    sets: options.Sets = None,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = None,
) -> None:
    """Write a corpus's features as a Kaldi archive or as HTK files."""
    from senone.corpus.layouts import read_recordings
    from senone.features.analysis import Analysis, common_rate
    from senone.features.front_end import FrontEnd
    from senone.features.mfcc import MfccSettings
    from senone.files.outputs import OutputFolder
    from senone.inference.feature_export import export_features
    from senone.inference.model_file import load_bundle
    from senone.runtime.workers import workers

    listed = read_recordings(
        corpus, options.reading_of(encoding, text_column, tier, columns, channels, sets)
    )
    if model:
        bundle = load_bundle(model)
        bundle.require_audio()
        analysis, front_end = bundle.analysis, bundle.system.front_end
    else:
        analysis = Analysis(common_rate(listed.sets["train"]), MfccSettings(), "none")
        front_end = FrontEnd.splicing(analysis.mfcc.cepstra, 0)
    with workers(jobs) as parallel, OutputFolder(output, overwrite) as out:
        count = export_features(listed, analysis, front_end, out, form.value, parallel)
    typer.echo(
        f"Listed {counted(count, 'utterance')} of {front_end.dimension} columns "
        f"in {output / 'feats.scp'}."
    )
