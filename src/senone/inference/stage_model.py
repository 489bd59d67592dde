"""A trained stage as a model: its system, with the lexicon, LM and weights that it decoded with.

Those lie in other steps' folders, which the stamps lead to.
"""

import logging
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from senone.decoding.adaptation import AdaptationSettings
from senone.decoding.lattice import Weights
from senone.errors import InputError
from senone.experiment.decoding import DecodingSettings, load_search_weights, stored_task
from senone.experiment.rows import ROWS, load_rows
from senone.experiment.stamp import STAMP, Stamp, read_stamp, stamped_steps, title_of
from senone.features.analysis import Analysis
from senone.files import storage
from senone.inference.bundle import Bundle, StageDecoding
from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import NgramModel
from senone.scoring.dev_tuning import is_far
from senone.scoring.text import Text
from senone.training.system import System

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Finished:
    """A step that has a stamp."""

    folder: Path
    stamp: Stamp

    def inputs(self) -> list["_Finished"]:
        """The steps that it was made from, none of which may have been replaced since."""
        steps = []
        for title in self.stamp.inputs:
            folder = self.folder.parents[1] / title
            stamp = read_stamp(folder)
            if stamp and not self.stamp.was_made_from(title, stamp):
                problem = f"is stale, as {title} has changed since it was made"
                raise InputError(self.folder, problem, "Run its recipe again")
            steps += [_Finished(folder, stamp)] if stamp else []
        return steps

    def input_with(self, file: str) -> "_Finished":
        """The last of its inputs that wrote such a file."""
        for step in reversed(self.inputs()):
            if file in step.stamp.files:
                return step
        problem = f"was made from a step with {file}, which is missing"
        remedy = "Keep a stage in its experiment and run that again, or `senone pack` it to move it"
        raise InputError(self.folder, problem, remedy)

    def input_named(self, name: str) -> "_Finished | None":
        return next((step for step in self.inputs() if step.folder.name == name), None)

    def settings(self, kind: Any, section: str) -> Any:
        """One section of the settings that it ran with."""
        keys = {field.name: f"{section}.{field.name}" for field in fields(kind)}
        stored = self.stamp.settings
        return kind(**{name: stored[key] for name, key in keys.items() if key in stored})

    def tuned_weights(self) -> Weights | None:
        """Those of its rows, if it has any."""
        if ROWS not in self.stamp.files:
            return None
        row = load_rows(self.folder)[0]
        return Weights(row["lm_weight"], row["insertion_penalty"])


def has_model(stage: Path) -> bool:
    """Whether the folder of a `stage` holds a system that it trained or decoded with."""
    return _last_step(stage) is not None


def stage_bundle(path: Path) -> Bundle:
    """The model of the stage whose folder, or one of whose steps' folders, is `path`."""
    folder = path.resolve()
    last = _last_step(folder.parent if (folder / STAMP).exists() else folder)
    if last is None:
        raise _no_model(path)
    if last.folder.name == "train":
        return _trained(last, with_bigram=True)
    first_pass = last
    while earlier := first_pass.input_named("decode"):  # this stage rescores that one's lattices
        first_pass = earlier
    bundle = _trained(first_pass.input_with("system.npz"), with_bigram=False)

    settings = first_pass.settings(DecodingSettings, "decoding")
    words = first_pass.input_with("text.npz").folder
    task = stored_task(
        first_pass.input_with("system.npz").folder,
        storage.load(words / "lexicon.npz", Lexicon),
        _language_model(first_pass),
        storage.load(words / "text.npz", Text).pause,
        settings,
        first_pass.settings(AdaptationSettings, "adaptation"),
    )
    tuned = first_pass.tuned_weights() or settings.weights
    searched = load_search_weights(first_pass.folder) or (
        tuned if is_far(tuned, settings.weights) else settings.weights
    )
    final = last.tuned_weights() or tuned
    rescoring_lm = None if last is first_pass else _language_model(last)
    decoding = StageDecoding(task, (searched.lm, searched.penalty), final.penalty, rescoring_lm)
    return replace(bundle, lm_weight=final.lm, decoding=decoding)


def _last_step(stage: Path) -> _Finished | None:
    """The stage's decoding step or, if it has not decoded, its training step."""
    steps = {
        name: _Finished(stage / name, stamp)
        for name in ("train", "decode", "export")
        if (stamp := read_stamp(stage / name))
    }
    train, decode = steps.get("train"), steps.get("decode")
    if train and "system.npz" not in train.stamp.files:
        return None
    if train and decode and not decode.stamp.was_made_from(title_of(train.folder), train.stamp):
        log.warning("%s has not decoded since it was trained, so its LM is not used", stage)
        return train
    # A sibling folder has only the steps that its changes reach.
    return decode or train or (steps["export"].input_named("decode") if steps else None)


def _trained(train: _Finished, with_bigram: bool) -> Bundle:
    """The system of a training step, perhaps with a bigram of the training text."""
    words, features = train.input_with("text.npz").folder, train.input_with("analysis.npz")
    analysis = storage.load(features.folder / "analysis.npz", Analysis)
    heard, lm = storage.load(train.folder / "lexicon.npz", Lexicon), None
    if with_bigram:
        text = storage.load(words / "text.npz", Text)
        lm = estimate(text.transcripts["train"].values(), 2, heard.entries)
    system = storage.load(train.folder / "system.npz", System)
    bundle = Bundle.of(analysis, system, heard, storage.load(words / "lexicon.npz", Lexicon), lm)
    source = features.stamp.settings.get("features_from", "audio")
    return replace(bundle, features_from="the detectors" if analysis.detected else source)


def _language_model(decode: _Finished) -> NgramModel:
    step = decode.input_named("lm") or decode.input_with("lm.npz")
    return storage.load(step.folder / "lm.npz", NgramModel)


def _no_model(path: Path) -> InputError:
    stages = dict.fromkeys(folder.parent for folder, _ in stamped_steps(path))
    if trained := [str(stage) for stage in stages if has_model(stage)]:
        return InputError(path, "is a whole experiment", f"Name a stage: {', '.join(trained)}")
    remedy = "Give a model file, or a trained stage such as exp/demo/04_tri"
    return InputError(path, "is a folder that holds no trained system", remedy)
