"""Assembling the questions that a tree may ask, from named sets and from the user's files.

Each named set is a list of classes of phones, and each class is asked of each neighbour:

- ``phonetic``: the textbook classes of the phone set, or ``clustered`` if none are known for it;
- ``compound``: those, and their combinations;
- ``clustered``: classes found by clustering the phones' Gaussians;
- ``codebook``: classes found from the phones' distributions over one shared codebook;
- ``features``: the values of eight phonetic features;
- ``random``: classes drawn at random, as a control.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from senone.hmm.forest import Question
from senone.hmm.schemes import UnitScheme
from senone.lang.phones import phonetic_classes
from senone.lang.phonetic_features import feature_classes
from senone.training.semi_continuous import train_codebooks
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet
from senone.tying.codebooks import EmissionSettings
from senone.tying.grow import Items
from senone.tying.learnt_classes import clustered_classes, codebook_classes
from senone.tying.qs_file import read_questions
from senone.tying.questions import compound_classes, distinct, questions_about, random_classes
from senone.tying.statistics import Columns
from senone.tying.tie import TyingSettings

log = logging.getLogger(__name__)

QUESTION_SETS = ("phonetic", "compound", "clustered", "codebook", "features", "random")
_CODEBOOK_GAUSSIANS = 256

PhoneClasses = dict[str, tuple[str, ...]]


def question_files(names: Iterable[str]) -> list[Path]:
    """The paths among `names`, in order: all that is not the name of a built-in set."""
    return [Path(name).expanduser() for name in names if name not in QUESTION_SETS]


@dataclass(frozen=True)
class QuestionMaker:
    """Makes the questions for one tree. The learnt sets need the data that it is grown from.

    Attributes:
        trainer: Trains the codebook of the ``codebook`` set.
        start: The system whose observations the tree is grown on.
        scheme: The units, and what can be asked about them.
        speech: The aligned training set.
        items: The statistics of each state in context.
        columns: The layout of those statistics.
        cepstra: How many of the observations' first columns are static cepstra.
        settings: Which sets are wanted, and how they are made.
        has_codebooks: Whether `start` already has shared codebooks, on these units without context.
    """

    trainer: Trainer
    start: System
    scheme: UnitScheme
    speech: TrainingSet
    items: Items
    columns: Columns
    cepstra: int
    settings: TyingSettings
    has_codebooks: bool

    def questions(self) -> list[Question]:
        """The questions of all the sets and files, in order and without repeats."""
        attributes = self.scheme.attributes
        questions: list[Question] = []
        for name in self.settings.questions:
            if name in QUESTION_SETS:
                classes = self._classes(name)
                sizes = [len(members) for members in classes.values()] or [0]
                log.info("%d %s classes, of %.1f phones each", len(classes), name, np.mean(sizes))
                questions += questions_about(attributes, classes, self.settings.single_phones)
            else:
                questions += read_questions(Path(name).expanduser(), attributes)
        return distinct(questions)

    def _classes(self, name: str) -> PhoneClasses:
        phones = self.scheme.phones
        if name == "random":
            return random_classes(phones)
        if name == "features":
            return feature_classes(phones)
        if name == "codebook":
            return self._codebook_classes()
        if name == "clustered":
            return self._clustered_classes()
        classes = phonetic_classes(phones) or self._clustered_classes()
        return compound_classes(classes) if name == "compound" else classes

    def _clustered_classes(self) -> PhoneClasses:
        log.info("questions from clustering the phones")
        by_tree = self.items.pooled(self.items.root, self.items.roots)
        return clustered_classes(self.scheme, by_tree[:, self.columns.moments])

    def _codebook_classes(self) -> PhoneClasses:
        if self.has_codebooks:
            return codebook_classes(self.start.model, self.settings.member_share)
        # These classes are defined on the static cepstra alone.
        keep_static = np.eye(self.cepstra, self.columns.dimension)
        static = System(self.start.front_end.then(keep_static), self.start.model)
        shared = EmissionSettings("shared")
        model = train_codebooks(
            self.trainer, static, self.scheme, self.speech, shared, _CODEBOOK_GAUSSIANS
        )
        return codebook_classes(model, self.settings.member_share)
