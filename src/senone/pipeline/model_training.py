"""From a corpus to a model file, by the user's recipe or by one that is sized to the data."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from senone import pipeline as p
from senone.corpus.audio import audio_seconds
from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.utterance import Corpus
from senone.errors import InputError, SenoneError
from senone.files import storage
from senone.inference.model_file import check_replaceable, load_bundle, save_bundle
from senone.inference.stage_model import has_model
from senone.pipeline.plan import Planned, plan
from senone.pipeline.results import read_results
from senone.pipeline.runner import is_experiment
from senone.runtime.progress import counted, progress

_LISTS = ("unknown-words.txt", "skipped.txt")
_FRAMES_A_SECOND = 100
_TRIPHONE_SECONDS, _TRANSFORM_SECONDS = 300, 900  # the least speech that is worth each
_SAMPLED_HEADERS = 500


def sized_recipe(corpus: Path, lexicon: str, reading: Reading) -> p.Recipe:
    """A recipe that trains on all of a corpus and decodes nothing, with as many stages as it bears.

    Args:
        corpus: Its folder or table.
        lexicon: A file, or ``corpus``, ``cmudict`` or ``letters``.
        reading: What its files do not say of themselves.
    """
    listed = read_corpus(corpus, reading)
    seconds, speakers = _seconds(listed), len({u.speaker for u in listed.sets["train"]})
    frames = _FRAMES_A_SECOND * seconds
    tying = p.TyingSettings(leaves=int(min(0.03 * frames**0.77, 8000)) + 100)
    training = p.TrainingSettings(iterations=25, gaussians=int(min(frames / 125, 150_000)) + 500)
    first = p.TrainingSettings(
        iterations=30, realign_every=1, gaussians=1000, frames_per_gaussian=50
    )
    systems = [p.mono(first, start=p.Start(shortest=1000))]
    if seconds >= _TRIPHONE_SECONDS:
        systems.append(p.tri(tying, training))
    if seconds >= _TRANSFORM_SECONDS:
        systems.append(p.lda(tying, training))
        if speakers > 1:
            systems.append(p.sat(tying, training))

    names, who = ", ".join(stage.name for stage in systems), counted(speakers, "speaker")
    progress.info("%.1f minutes by %s: training %s", seconds / 60, who, names)
    if seconds < _TRIPHONE_SECONDS:
        progress.warning(
            "this is very little speech, so the model will suit these recordings and few others"
        )
    return p.Recipe(
        p.data("", p.HoldOut(0.0), reading=reading),
        _first_step(p.lang(lexicon, unknown_words="guess")),
        p.features(),
        *map(_first_step, systems),
    )


def train_model(
    recipe: p.Recipe, corpus: Path, output: Path, jobs: int | None, changes: Mapping[str, str]
) -> list[Path]:
    """Run a recipe in a hidden folder beside the output, so that a second call resumes.

    Args:
        recipe: Its last system becomes the model.
        corpus: What it trains on.
        output: The model file to write.
        jobs: The number of threads.
        changes: Settings, as they would follow ``--set``.

    Returns:
        The files written: the model, and any lists of unknown words and skipped utterances.
    """
    if check_replaceable(output):
        progress.info("%s exists, and is replaced only when the new model is whole", output)
    work = output.with_name(f".{output.name}.work")
    steps = plan(recipe, work, changes)
    if not any(step.step.name == "train" for step in steps):
        raise SenoneError("The recipe trains no system. Add a stage such as p.mono().")
    if p.run(recipe, work, corpus=corpus, jobs=jobs, changes=changes):
        progress.info("\n%s\n", read_results(work).markdown())

    # A stage's steps may lie in several folders, of which the decoding step's leads to them all.
    with_systems = [step for step in steps if step.step.name in ("train", "decode")]
    last = next((step for step in reversed(with_systems) if has_model(step.folder.parent)), None)
    if last is None:
        raise SenoneError(f"The recipe left no trained system in {work}. See the logs there.")
    progress.info("the model is that of the stage %s", last.stage)
    save_bundle(output, load_bundle(last.folder.parent))
    written = [output, *_keep_lists(steps, output)]
    if is_experiment(work):
        shutil.rmtree(work)
    return written


def _first_step(stage: p.Stage) -> p.Stage:
    return replace(stage, steps=stage.steps[:1])


def _keep_lists(steps: Sequence[Planned], output: Path) -> list[Path]:
    """Gather what the steps went on without into files beside the model."""
    written = []
    for name in _LISTS:
        paths = [step.folder / name for step in steps if (step.folder / name).exists()]
        lines = [line for path in paths for line in path.read_text("utf-8").splitlines(True)]
        if lines:
            written.append(output.with_name(f"{output.name}.{name}"))
            storage.write_text(written[-1], "".join(dict.fromkeys(lines)))
    return written


def _seconds(corpus: Corpus) -> float:
    """The length of the training speech, estimated from the headers of a sample."""
    utterances = corpus.sets["train"]
    sample, total = utterances[:: len(utterances) // _SAMPLED_HEADERS + 1], 0.0
    for utterance in sample:
        with suppress(InputError):
            total += (utterance.end or audio_seconds(utterance.audio)) - utterance.start
    return total * len(utterances) / len(sample)
