"""Commands for a user's own recordings."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from senone.commands.experiments import Assignments, Jobs, resumable
from senone.errors import InputError
from senone.runtime.progress import counted

if TYPE_CHECKING:
    from senone.corpus.layouts import Reading

CorpusPath = Annotated[Path, Argument(help="A folder of recordings and transcripts, or a table.")]
ModelFile = Annotated[Path, Argument(help="A model that `senone train` wrote.")]
LexiconName = Annotated[
    str | None,
    Option(
        metavar="FILE", help="Or cmudict, or letters. [default: the corpus's, or whichever suits]"
    ),
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of files that are not Unicode, such as cp1252.")
]
TextColumn = Annotated[str | None, Option(metavar="NAME", help="A table's column of transcripts.")]
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files there that are yours.")]
Form = StrEnum("Form", ["textgrid", "ctm", "mlf", "json"])
FeatureForm = StrEnum("FeatureForm", ["ark", "htk"])


def validate(
    corpus: CorpusPath,
    lexicon: LexiconName = None,
    encoding: Encoding = None,
    text_column: TextColumn = None,
    all_words: Annotated[bool, Option("--all-words", help="List every unknown word.")] = False,
    jobs: Jobs = None,
) -> None:
    """Report every problem in a corpus and its lexicon, before any training."""
    from senone.lang.choice import lexicon_source
    from senone.pipeline import validation
    from senone.runtime.workers import workers

    with workers(jobs) as parallel:
        source, reading = lexicon_source(lexicon or "corpus", None), _reading(encoding, text_column)
        findings = validation.validate(corpus, source, reading, all_words, parallel)
    count = len(findings.problems)
    verdict = f"{counted(count, 'problem')}:" if count else "No problems."
    typer.echo("\n".join([*findings.summary, "", verdict, *findings.problems]).lstrip())
    raise typer.Exit(int(count > 0))


def train(
    corpus: CorpusPath,
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The file to write.")],
    lexicon: LexiconName = None,
    encoding: Encoding = None,
    text_column: TextColumn = None,
    jobs: Jobs = None,
    assignments: Assignments = None,
) -> None:
    """Train a model that is sized to the corpus, and write it as one file."""
    from senone.experiment.settings import split_assignments
    from senone.pipeline.model_training import train_model

    changes, reading = split_assignments(assignments or ()), _reading(encoding, text_column)
    with resumable():
        written = train_model(corpus, output, lexicon or "corpus", reading, jobs, changes)
    typer.echo(f"Wrote {', '.join(map(str, written))}.")


def align(
    model: ModelFile,
    corpus: CorpusPath,
    output: Folder,
    form: Annotated[Form, Option("--format", case_sensitive=False)] = Form.textgrid,
    syllables: Annotated[bool, Option("--syllables", help="Add a tier of syllables.")] = False,
    lexicon: Annotated[
        Path | None, Option(metavar="FILE", help="More words, in the model's phones.")
    ] = None,
    guess: Annotated[
        bool, Option(help="Guess unknown words from their letters, or align them as garbage.")
    ] = True,
    encoding: Encoding = None,
    text_column: TextColumn = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
) -> None:
    """Write the times of each word and phone, and list the transcripts that look wrong."""
    from senone.corpus.layouts import read_corpus
    from senone.files.outputs import OutputFolder
    from senone.files.text import legacy_encoding
    from senone.inference import corpus_alignment as alignment
    from senone.inference.aligner import Aligner
    from senone.inference.model import load_bundle
    from senone.inference.speakers import every_utterance
    from senone.lang.lexicon_file import read_lexicon
    from senone.runtime.workers import workers

    bundle, found = load_bundle(model), read_corpus(corpus, _reading(encoding, text_column))
    with legacy_encoding(encoding):
        phones = bundle.system.model.scheme.phones
        extra = read_lexicon(lexicon, allowed=phones) if lexicon else None
    utterances = every_utterance(found)
    tokens = sorted({word for u in utterances for word in u.words})
    aligner = Aligner.for_words(bundle, tokens, extra, guess, syllables)
    spoken = aligner.lexicon.extended(aligner.guessed).coverage(u.words for u in utterances)
    if spoken < 0.5:
        typer.echo(
            f"warning: the model can pronounce {spoken:.0%} of the words, and aligns the rest as "
            "garbage. Use a model of this language, or add the words with --lexicon",
            err=True,
        )
    with workers(jobs) as parallel, OutputFolder(output, overwrite) as out:
        tally = alignment.align_corpus(aligner, found, corpus, out, form.value, parallel)
    typer.echo(f"Aligned {counted(tally.aligned, 'utterance')} into {output}.")
    for count, what, name in (
        (tally.suspects, "Transcripts that look wrong", alignment.SUSPECTS),
        (tally.unknown, "Words not in the lexicon", alignment.UNKNOWN),
        (tally.failed, "Utterances that could not be aligned", alignment.FAILED),
    ):
        if count:
            typer.echo(f"{what}: {count}. See {output / name}.")
    raise typer.Exit(int(tally.aligned == 0))


def transcribe(
    model: ModelFile,
    audio: Annotated[list[Path], Argument(help="Audio files, or folders of them.")],
    lm: Annotated[
        Path | None, Option(metavar="FILE", help="An ARPA model, in place of the model's bigram.")
    ] = None,
    times: Annotated[
        bool, Option("--times", help="A CTM line a word: id, 1, start, length, word, confidence.")
    ] = False,
    one_speaker: Annotated[
        bool, Option("--one-speaker", help="Adapt on all the files together.")
    ] = False,
    jobs: Jobs = None,
) -> None:
    """Print each recording's id, a tab, and its words."""
    from senone.inference.formats import ctm_lines
    from senone.inference.model import load_bundle
    from senone.inference.speakers import recording_ids
    from senone.inference.speech import speech_of, warn_of_rate
    from senone.inference.transcriber import Transcriber
    from senone.lang.arpa import read_arpa
    from senone.runtime.workers import workers

    bundle = load_bundle(model)
    transcriber, failed = Transcriber(bundle, read_arpa(lm) if lm else None), False
    if guessed := list(transcriber.guessed.entries):
        some = " ".join(guessed[:20])
        warning = f"warning: {len(guessed)} words of {lm} have guessed pronunciations: {some}"
        typer.echo(warning, err=True)
    names = recording_ids(audio)
    with workers(jobs) as parallel:
        for group in [list(names)] if one_speaker else [[path] for path in names]:
            speeches = {}
            for path in group:
                try:
                    speeches[path] = speech_of(bundle.analysis, path)
                    warn_of_rate(bundle.analysis, path, speeches[path].rate)
                except InputError as error:
                    typer.echo(f"error: {error}", err=True)
                    failed = True
            found = transcriber.transcribe(list(speeches.values()), parallel) if speeches else []
            for path, said in zip(speeches, found, strict=True):
                name = names[path]
                text = ctm_lines(name, said.words) if times else f"{name}\t{said.text}\n"
                typer.echo(text, nl=False)
    raise typer.Exit(int(failed))


def features(
    corpus: CorpusPath,
    output: Folder,
    form: Annotated[FeatureForm, Option("--format", case_sensitive=False)] = FeatureForm.ark,
    model: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write this model's observations, not plain cepstra."),
    ] = None,
    encoding: Encoding = None,
    text_column: TextColumn = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
) -> None:
    """Write a corpus's features as a Kaldi archive or as HTK files."""
    from senone.corpus.layouts import read_corpus
    from senone.features.analysis import Analysis, common_rate
    from senone.features.front_end import FrontEnd
    from senone.features.mfcc import MfccSettings
    from senone.files.outputs import OutputFolder
    from senone.inference.feature_export import export_features
    from senone.inference.model import load_bundle
    from senone.runtime.workers import workers

    found = read_corpus(corpus, _reading(encoding, text_column))
    if model:
        bundle = load_bundle(model)
        analysis, front_end = bundle.analysis, bundle.system.front_end
    else:
        analysis = Analysis(common_rate(found.sets["train"]), MfccSettings(), "none")
        front_end = FrontEnd.splicing(analysis.mfcc.cepstra, 0)
    with workers(jobs) as parallel, OutputFolder(output, overwrite) as out:
        count = export_features(found, analysis, front_end, out, form.value, parallel)
    typer.echo(
        f"Listed {counted(count, 'utterance')} of {front_end.dimension} columns "
        f"in {output / 'feats.scp'}."
    )


def export(
    model: Annotated[
        Path, Argument(help="A model file, or a stage's folder such as exp/an4/04_tri.")
    ],
    output: Folder,
    overwrite: Overwrite = False,
) -> None:
    """Write a model for HTK: hmmdefs, tiedlist and dict."""
    from senone.decoding.recognise import unadapted
    from senone.files import storage
    from senone.files.outputs import OutputFolder
    from senone.hmm.mmf import htk_files
    from senone.inference.model import load_bundle
    from senone.lang.lexicon import Lexicon
    from senone.training.system import System

    if model.is_dir():
        system = storage.load(model / "train/system.npz", System)
        lexicon = storage.load(model / "train/lexicon.npz", Lexicon)
    else:
        bundle = load_bundle(model)
        system, lexicon = bundle.system, bundle.lexicon
    files = htk_files(unadapted(system).model, lexicon)
    with OutputFolder(output, overwrite) as out:
        out.check(files)
        for name, text in files.items():
            out.write(name, text)
    typer.echo(f"Wrote {', '.join(files)} in {output}.")


def _reading(encoding: str | None, text_column: str | None) -> "Reading":
    from senone.corpus.layouts import Reading

    return Reading(encoding, (text_column,)) if text_column else Reading(encoding)
