"""From a corpus to a model file, by the user's recipe or by one that is sized to the data."""

import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from senone import pipeline as p
from senone.corpus.audio import audio_seconds
from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.utterance import Corpus
from senone.errors import InputError, SenoneError
from senone.files import storage
from senone.files.notes import noting
from senone.files.text import legacy_encoding
from senone.inference.bundle import Bundle
from senone.inference.model_file import check_replaceable, load_bundle, save_bundle
from senone.inference.other_phones import with_borrowed_phones
from senone.inference.stage_model import has_model
from senone.lang.choice import choose_lexicon, lexicon_source
from senone.lang.notations import read_phones
from senone.pipeline.plan import Planned, plan
from senone.pipeline.results import read_results
from senone.pipeline.runner import is_experiment
from senone.runtime.progress import counted, progress
from senone.scoring.text import Text
from senone.training.stored_alignments import Alignments

_ENGLISH = "english"
_LISTS = ("unknown-words.txt", "skipped.txt", "phone-map.txt")
_FRAMES_A_SECOND = 100
_TRIPHONE_SECONDS, _TRANSFORM_SECONDS = 300, 900  # the least speech that is worth each
_OWN_TREES_SECONDS = 3600  # with less, the trees of a trained model serve better
_SAMPLED_HEADERS = 500


def sized_recipe(
    corpus: Path, lexicon: str, reading: Reading, start_from: str | None = None
) -> p.Recipe:
    """A recipe that trains on all of a corpus and decodes nothing, with as many stages as it bears.

    Args:
        corpus: Its folder or table.
        lexicon: A file, or ``corpus``, ``cmudict`` or ``letters``.
        reading: What its files do not say of themselves.
        start_from: The model to start from, or ``none``. By default it is ``english``, unless the
            names of the lexicon's phones do not tell their sounds.
    """
    with noting():  # the steps give the notes
        listed = read_corpus(corpus, reading)
        start_from = start_from or _default_start(listed, lexicon)
    seconds, speakers = _seconds(listed), len({u.speaker for u in listed.sets["train"]})
    frames = _FRAMES_A_SECOND * seconds
    tying = p.TyingSettings(leaves=int(min(0.03 * frames**0.77, 8000)) + 100)
    training = p.TrainingSettings(iterations=25, gaussians=int(min(frames / 125, 150_000)) + 500)
    if start_from == "none":
        features, systems = p.features(), _from_nothing(seconds, speakers, tying, training)
    else:
        analysis = load_bundle(Path(start_from).expanduser()).analysis
        features = p.features(analysis.mfcc, analysis.normalise, rate=analysis.rate)
        systems = [p.transfer(start_from)]
        if seconds >= _OWN_TREES_SECONDS:
            systems.append(p.held_sat(tying, training))

    names, who = ", ".join(stage.name for stage in systems), counted(speakers, "speaker")
    origin = "" if start_from == "none" else f", from {start_from}"
    progress.info("%.1f minutes by %s: training %s%s", seconds / 60, who, names, origin)
    if seconds < _TRIPHONE_SECONDS:
        progress.warning(
            "this is very little speech, so the model will suit these recordings and few others"
        )
    data = p.data("", p.HoldOut(0.0), reading=reading)
    return p.Recipe(
        p.in_sentences(data, lexicon, _ENGLISH if start_from == "none" else start_from),
        _first_step(p.lang(lexicon, unknown_words="guess")),
        features,
        *map(_first_step, systems),
    )


def train_model(
    recipe: p.Recipe,
    corpus: Path,
    output: Path,
    jobs: int | None,
    changes: Mapping[str, str],
    borrow: bool = False,
) -> list[Path]:
    """Run a recipe in a hidden folder beside the output, so that a second call resumes.

    Args:
        recipe: Its last system becomes the model.
        corpus: What it trains on.
        output: The model file to write.
        jobs: The number of threads.
        changes: Settings, as they would follow ``--set``.
        borrow: Whether rare phones take the states of their neighbours, in a model with new trees.

    Returns:
        The files written: the model, and any lists of unknown words, skipped speech and phones.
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
    bundle, trained = load_bundle(last.folder.parent), last.folder.parent / "train"
    if (trained / "alignments.npz").exists():
        _require_most_aligned(trained, _keep_lists(steps, output))
    if borrow and last.stage != "transfer":
        bundle = _with_borrowing(bundle, next(s.folder for s in steps if s.step.name == "lexicon"))
    save_bundle(output, bundle)
    written = [output, *_keep_lists(steps, output)]
    if is_experiment(work):
        shutil.rmtree(work)
    return written


def _default_start(corpus: Corpus, lexicon: str) -> str:
    source = lexicon_source(lexicon, corpus.lexicon)
    if isinstance(source, Path):
        with legacy_encoding(corpus.encoding):
            chosen, _ = choose_lexicon(source, [u.words for u in corpus.sets["train"]])
        if chosen.phones and read_phones(chosen.phones) is None:
            progress.warning(
                "training from nothing, as the names of the phones do not tell their sounds. In "
                "IPA, they could start from a trained model, which gives better boundaries"
            )
            return "none"
    return _ENGLISH


def _from_nothing(
    seconds: float, speakers: int, tying: p.TyingSettings, training: p.TrainingSettings
) -> list[p.Stage]:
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
    return systems


def _require_most_aligned(trained: Path, lists: Sequence[Path]) -> None:
    """A model that could not align most of its own training speech has learnt nothing of use."""
    shards = storage.load(trained / "alignments.npz", Alignments).shards
    words = np.concatenate([np.diff(shard.offsets) for shard in shards])
    if 2 * (failed := int((words == 0).sum())) > len(words):
        raise SenoneError(
            f"Training failed, and no model was written: {failed} of {len(words)} utterances do "
            f"not fit their transcripts. See {', '.join(map(str, lists))}, and check that each "
            "transcript belongs to its recording."
        )


def _with_borrowing(bundle: Bundle, lexicon_step: Path) -> Bundle:
    text = storage.load(lexicon_step / "text.npz", Text)
    words = (word for sentence in text.transcripts["train"].values() for word in sentence)
    said = filter(None, map(text.training_lexicon.entries.get, words))
    bundle, lenders = with_borrowed_phones(bundle, Counter(p for v in said for p in v[0].phones))
    if lenders:
        loans = ", ".join(f"{phone} from {lender}" for phone, lender in lenders.items())
        progress.info("rare phones borrow their states: %s", loans)
    return bundle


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
