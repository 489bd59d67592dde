"""From a corpus to a model file, by a recipe that is sized to the data."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from senone import pipeline as p
from senone.corpus.audio import audio_seconds
from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.utterance import Corpus
from senone.errors import InputError
from senone.features.analysis import Analysis
from senone.files import storage
from senone.inference.bundle import Bundle
from senone.inference.model import load_bundle
from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon
from senone.pipeline.plan import plan
from senone.pipeline.runner import is_experiment
from senone.runtime.progress import counted, progress
from senone.scoring.text import Text
from senone.training.system import System

_LISTS = ("unknown-words.txt", "skipped.txt")


def sized_recipe(frames: float, speakers: int, lexicon: str, reading: Reading) -> p.Recipe:
    """Monophones under five minutes of speech, and speaker adaptation from a quarter of an hour."""
    none = p.DecodingSettings(sets="none")
    tying = p.TyingSettings(leaves=int(min(0.03 * frames**0.77, 8000)) + 100)
    training = p.TrainingSettings(iterations=25, gaussians=int(min(frames / 125, 150_000)) + 500)
    first = p.TrainingSettings(
        iterations=30, realign_every=1, gaussians=1000, frames_per_gaussian=50
    )
    stages = [
        p.data("", p.HoldOut(0.0), reading=reading),
        p.lang(lexicon, lm="unigram", unknown_words="guess"),
        p.features(),
        p.mono(first, none, p.Start(shortest=1000)),
    ]
    stages[1] = replace(stages[1], steps=stages[1].steps[:1])
    stages += [p.tri(tying, training, none)] * (frames >= 30_000)
    if frames >= 90_000:
        stages += [p.lda(tying, training, none), *[p.sat(tying, training, none)] * (speakers > 1)]
    return p.Recipe(*stages[:3], *(replace(stage, steps=stage.steps[:1]) for stage in stages[3:]))


def train_model(
    corpus: Path,
    output: Path,
    lexicon: str,
    reading: Reading,
    jobs: int | None,
    changes: Mapping[str, str],
) -> list[Path]:
    """Work beside `output`, so that a second call resumes. Returns the files written."""
    if output.exists():
        try:
            load_bundle(output)
        except InputError:
            raise InputError(
                output, "exists, and is not a model that senone can replace", "Choose another name"
            ) from None
        progress.info("%s exists, and is replaced only when the new model is whole", output)
    found = read_corpus(corpus, reading)
    seconds, speakers = _seconds(found), len({u.speaker for u in found.sets["train"]})
    recipe = sized_recipe(100 * seconds, speakers, lexicon, reading)
    names = ", ".join(stage.name for stage in recipe.stages[3:])
    progress.info(
        "%.1f minutes by %s: training %s", seconds / 60, counted(speakers, "speaker"), names
    )
    if seconds < 300:
        progress.warning(
            "this is very little speech, so the model will suit these recordings and few others"
        )
    work = output.with_name(f".{output.name}.work")
    p.run(recipe, work, corpus=corpus, jobs=jobs, changes=changes)

    steps = plan(recipe, work, changes)
    _, words, features, *_, last = (step.folder for step in steps)
    heard = storage.load(last / "lexicon.npz", Lexicon)
    text = storage.load(words / "text.npz", Text)
    bundle = Bundle.of(
        storage.load(features / "analysis.npz", Analysis),
        storage.load(last / "system.npz", System),
        heard,
        storage.load(words / "lexicon.npz", Lexicon),
        estimate(text.transcripts["train"].values(), 2, heard.entries),
        lm_weight=14.0,
    )
    storage.save(output, bundle)
    written = [output]
    for name in _LISTS:
        lines = [
            line
            for s in steps
            if (s.folder / name).exists()
            for line in (s.folder / name).read_text("utf-8").splitlines(True)
        ]
        if lines:
            written.append(output.with_name(f"{output.name}.{name}"))
            storage.write_text(written[-1], "".join(dict.fromkeys(lines)))
    if is_experiment(work):
        shutil.rmtree(work)
    return written


def _seconds(corpus: Corpus) -> float:
    """Estimated from the headers of a sample."""
    utterances = corpus.sets["train"]
    sample, total = utterances[:: len(utterances) // 500 + 1], 0.0
    for utterance in sample:
        with suppress(InputError):
            total += (utterance.end or audio_seconds(utterance.audio)) - utterance.start
    return total * len(utterances) / len(sample)
