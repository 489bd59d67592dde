"""The settings of syllable models, of the feature detectors and of their observations."""

import numpy as np
import pytest
import tiny
from pytest import approx
from settings.lab import FALLS, RISES, Effect, Lab, table

from senone import pipeline as p
from senone.files import storage

QUIET = p.DecodingSettings(sets="none")
SPEECH = p.SyntheticSettings(0, 3, 8, 1, 4, 1, 1, snr_db=25)


def after_monophones(stage):
    mono = p.mono(p.TrainingSettings(iterations=1), QUIET)
    return p.Recipe(p.data(SPEECH), p.lang(), p.features(), mono, stage)


def with_detectors(files):
    pytest.importorskip("torch")
    settings = p.DetectorSettings(epochs=4, learning_rate=0.1, width=16)
    return after_monophones(p.detectors(settings, after="mono"))


DETECTORS = Lab("detectors", with_detectors)
SYLLABLES = Lab(
    "syllables",
    lambda files: after_monophones(
        p.syllable(tiny.tying, p.TrainingSettings(iterations=1), QUIET, after="mono")
    ),
)


def states_by_part(trial):
    roots = [root for root in trial.model.scheme.roots if not root.is_filler]
    return {
        ("cluster" if "cluster" in root.name else root.name.split()[0], len(root.topology))
        for root in roots
    }


def sees_past_the_syllable(trial):
    """A place for the next word's phone is marked by a negative number."""
    scheme = trial.model.scheme
    return min(map(min, scheme.pieces([scheme.phones.index(x) for x in ("K", "AE", "T")]))) < 0


def detectors(trial):
    from senone.neural.detectors import Detectors  # it imports PyTorch

    return storage.load(trial.folder("train") / "detectors.npz", Detectors)


def loss(trial):
    return detectors(trial).losses[-1]


def rounded_otherwise(old, new):
    """A processor without instructions for bfloat16 trains as before."""
    from senone.neural.detectors import _uses_bfloat16

    is_used = _uses_bfloat16(p.DetectorSettings(bfloat16=True))
    return new == approx(old, rel=0.1) and (new != old) == is_used


def parameters(trial):
    return sum(weights.size for weights in detectors(trial).weights.values())


def recurrent_loops(trial):
    return sum(name.endswith("loop.weight") for name in detectors(trial).weights)


def observations(trial):
    return trial.features("features").frames()


def correlated(trial):
    """Whether any two outputs are, within the first feature and between it and the rest."""
    covariance = np.cov(observations(trial).T)
    covariance = np.abs(covariance - np.diag(np.diag(covariance))) / covariance.max()
    return bool(covariance[:4, :4].max() > 1e-3), bool(covariance[:4, 4:].max() > 1e-3)


EFFECTS = [
    *table(
        SYLLABLES,
        "syllable",
        Effect(
            "syllable_models.states=2", states_by_part, {("onset", 2), ("nucleus", 2), ("coda", 2)}
        ),
        Effect(
            "syllable_models.onset_states=1 syllable_models.nucleus_states=4 "
            "syllable_models.coda_states=2 syllable_models.cluster_states=5",
            states_by_part,
            {("onset", 1), ("nucleus", 4), ("coda", 2), ("cluster", 5)},
        ),
        Effect("syllable_models.cross_syllable=no", sees_past_the_syllable, False),
    ),
    *table(
        DETECTORS,
        "detectors",
        Effect("detectors.architecture=recurrent", recurrent_loops, 8, given="detectors.epochs=1"),
        Effect("detectors.epochs=1", loss, RISES),
        Effect("detectors.learning_rate=0.001", loss, RISES),
        Effect("detectors.width=32", parameters, lambda old, new: 3 < new / old < 4),
        Effect("detectors.distortion=5", loss, RISES),
        Effect("detectors.seed=1", loss, lambda old, new: old != new == approx(old, rel=0.1)),
        # So short a run never finishes warming up, unless the schedule is fitted to its length.
        Effect("detectors.schedule=linear", loss, FALLS, given="detectors.learning_rate=0.001"),
        Effect("detectors.bfloat16=yes", loss, rounded_otherwise),
        # Each of the eight features has posteriors that sum to one.
        Effect(
            "observations.log=no",
            lambda trial: observations(trial).sum(axis=1).mean(),
            approx(8, abs=1e-3),
            given="observations.decorrelate=none",
        ),
        Effect(
            "observations.decorrelate=streams",
            correlated,
            (False, True),
            given="observations.log=no",
        ),
        Effect(
            "observations.decorrelate=none", correlated, (True, True), given="observations.log=no"
        ),
        Effect("observations.with_mfcc=yes", lambda trial: observations(trial).shape[1], 36 + 39),
    ),
]


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_effect(check, effect):
    check(effect)
