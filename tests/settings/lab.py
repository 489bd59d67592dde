"""Showing what a setting does: run one stage with and without it, and measure both results.

Each test module here has a list ``EFFECTS``, which `table` makes from rows such as
``Effect("tying.leaves=140", states, 140)``. A new setting needs one row.
"""

import json
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from accuracy import assert_as_measured

from senone import pipeline as p
from senone.corpus.utterance import Corpus
from senone.features.store import read_features
from senone.files import storage
from senone.lang.lexicon import Lexicon
from senone.training.system import System

RISES, FALLS = operator.lt, operator.gt
MARGIN = 2  # points of word error; a word is a third of one


@dataclass(frozen=True)
class Lab:
    """A small experiment to change things in.

    Attributes:
        name: Of its folder.
        recipe: Is given a folder in which to write any files, and returns the recipe.
        given: Settings for every run.
        corpus: Is given the data folder, and returns a corpus in place of the recipe's own.
    """

    name: str
    recipe: Callable[[Path], p.Recipe]
    given: str = ""
    corpus: Callable[[Path], Path] | None = None


@dataclass(frozen=True)
class Effect:
    """What one change does.

    Attributes:
        change: ``KEY=VALUE`` pairs, in which ``{files}`` is the folder of the lab's files.
        measure: Takes a `Trial`.
        expected: The measure after the change, which it must not have been before; or a function
            of the measures before and after, such as `RISES`.
        given: Settings for both runs.
        wer: If set, the system must also recognise the test set about this well, as it was
            measured to.
    """

    change: str
    measure: Callable[["Trial"], Any]
    expected: Any
    given: str = ""
    wer: float | None = None
    lab: Lab | None = None
    stage: str = ""

    def __str__(self):
        return f"{self.stage} {self.change}"


def table(lab, stage, *effects):
    """The effects, each to be tried on that stage of that lab."""
    return [replace(effect, lab=lab, stage=stage) for effect in effects]


def pairs(text):
    return dict(pair.split("=", 1) for pair in text.split())


def becomes_at_least(bound):
    return lambda before, after: before < bound <= after


@dataclass(frozen=True)
class Trial:
    """The results of one run: the folder of each of its steps, by stage and step."""

    folders: dict[tuple[str, str], Path]
    stage: str

    def at(self, stage):
        return replace(self, stage=stage)

    def folder(self, step):
        return self.folders[self.stage, step]

    def features(self, step="mfcc"):
        return read_features(self.folder(step) / "train.f32")

    def lexicon(self, step):
        return storage.load(self.folder(step) / "lexicon.npz", Lexicon).entries

    def curve(self, phase="embedded"):
        """The log-likelihood a frame in each iteration of a phase of training, if it took place."""
        path = self.folder("train") / f"curve-{phase}.json"
        return json.loads(path.read_text())["log_likelihoods"] if path.exists() else []

    def rows(self, step="decode"):
        return json.loads((self.folder(step) / "rows.json").read_text())

    @property
    def corpus(self):
        return storage.load(self.folders["data", "corpus"] / "corpus.npz", Corpus)

    @property
    def system(self):
        return storage.load(self.folder("train") / "system.npz", System)

    @property
    def model(self):
        return self.system.model


class Bench:
    """A lab's experiment on disk. Every trial reuses the stages that its changes do not reach."""

    def __init__(self, lab, folder, data):
        self.lab, self.folder, self.data = lab, folder, data
        self.files, self.exp = folder / "files", folder / "exp"
        self.files.mkdir()
        self.recipe = lab.recipe(self.files)
        self.keys = set(self.recipe.keys())
        self.corpus = lab.corpus and lab.corpus(data)
        self.trials = {}

    def check(self, effect):
        before = self.trial(effect.stage, effect.given)
        decoding = "" if effect.wer is None else "decoding.sets=test"
        after = self.trial(effect.stage, f"{effect.given} {effect.change} {decoding}")
        old, new = effect.measure(before), effect.measure(after)
        if callable(effect.expected):
            assert effect.expected(old, new), (old, new)
        else:
            assert new == effect.expected and old != effect.expected, (old, new)
        if effect.wer is not None:
            (row,) = after.rows()
            assert_as_measured({"wer": row["error_rate"]}, {"wer": effect.wer}, MARGIN)

    def trial(self, stage, text):
        """Run up to `stage`. A key that this stage has changes no other stage."""
        changes = {
            f"{stage}.{key}" if f"{stage}.{key}" in self.keys else key: value.format(
                files=self.files
            )
            for key, value in pairs(text).items()
        }
        name = stage, frozenset(changes.items())
        if name not in self.trials:
            self.trials[name] = Trial(self._run(stage, changes), stage)
        return self.trials[name]

    def _run(self, stage, changes):
        unchanged = self.trial(stage, "").folders if changes else {}
        known = set(self.exp.glob("[0-9][0-9]_*"))
        p.run(
            self.recipe,
            self.exp,
            corpus=self.corpus,
            data=self.data,
            stop=[each.name for each in self.recipe.stages].index(stage),
            jobs=1,
            changes=pairs(self.lab.given) | changes,
        )
        if not changes:
            return _steps_in(self.exp)
        # What the changes made moves out, so the experiment holds one folder for each step.
        aside = self.folder / f"trial-{len(self.trials)}"
        aside.mkdir()
        for made in set(self.exp.glob("[0-9][0-9]_*")) - known:
            made.rename(aside / made.name)
        return unchanged | _steps_in(aside)


def _steps_in(exp):
    folders = (stamp.parent for stamp in exp.glob("*/*/step.json"))
    return {(folder.parent.name[3:].partition("+")[0], folder.name): folder for folder in folders}
