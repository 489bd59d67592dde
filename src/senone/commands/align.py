"""The command that aligns a corpus."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from senone.commands import options
from senone.runtime.progress import counted

if TYPE_CHECKING:
    from senone.corpus.utterance import Utterance
    from senone.inference.aligner import Aligner
    from senone.inference.bundle import Bundle

Form = StrEnum("Form", ["textgrid", "ctm", "mlf", "json"])


def align(
    model: options.ModelPath,
    corpus: options.CorpusPath,
    output: options.Folder,
    form: Annotated[Form, Option("--format", case_sensitive=False)] = Form.textgrid,
    syllables: Annotated[bool, Option("--syllables", help="Add a tier of syllables.")] = False,
    lexicon: options.MoreWords = None,
    guess: Annotated[
        bool, Option(help="Guess unknown words from their letters, or align them as garbage.")
    ] = True,
    encoding: options.Encoding = None,
    text_column: options.TextColumn = None,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = None,
) -> None:
    """Write the times of each word and phone, and list the transcripts that look wrong."""
    from senone.corpus.layouts import read_corpus
    from senone.files.outputs import OutputFolder
    from senone.inference.corpus_alignment import FAILED, PASSAGES, SUSPECTS, UNKNOWN, align_corpus
    from senone.inference.model_file import load_bundle
    from senone.inference.speakers import every_utterance
    from senone.runtime.workers import workers

    bundle = load_bundle(model)
    listed = read_corpus(corpus, options.reading_of(encoding, text_column))
    aligner = aligner_for(
        bundle, every_utterance(listed), lexicon, listed.encoding, guess, syllables
    )
    with workers(jobs) as parallel, OutputFolder(output, overwrite) as out:
        tally = align_corpus(aligner, listed, corpus, out, form.value, parallel)
    typer.echo(f"Aligned {counted(tally.aligned, 'utterance')} into {output}.")
    for count, what, name in (
        (tally.suspects, "Transcripts that look wrong", SUSPECTS),
        (tally.passages, "Passages that only the sound or only the text has", PASSAGES),
        (tally.unknown, "Words not in the lexicon", UNKNOWN),
        (tally.failed, "Utterances that could not be aligned", FAILED),
    ):
        if count:
            typer.echo(f"{what}: {count}. See {output / name}.")
    raise typer.Exit(0 if tally.aligned else 1)


def aligner_for(
    bundle: "Bundle",
    utterances: Sequence["Utterance"],
    lexicon: Path | None,
    encoding: str | None,
    guess: bool = True,
    syllables: bool = False,
) -> "Aligner":
    """An aligner for the `utterances` by the model `bundle`. The rest are as `align` has them."""
    from senone.files.text import legacy_encoding
    from senone.inference.aligner import Aligner
    from senone.lang.lexicon_file import read_lexicon

    with legacy_encoding(encoding):
        phones = bundle.system.model.scheme.phones
        extra = read_lexicon(lexicon, allowed=phones) if lexicon else None
    tokens = sorted({word for u in utterances for word in u.words})
    aligner = Aligner.for_words(bundle, tokens, extra, guess, syllables)
    coverage = aligner.lexicon.extended(aligner.guessed).coverage(u.words for u in utterances)
    if coverage < 0.5:
        typer.echo(
            f"warning: the model can pronounce {coverage:.0%} of the words, and aligns the rest as "
            "garbage. Use a model of this language, or add the words with --lexicon",
            err=True,
        )
    return aligner
