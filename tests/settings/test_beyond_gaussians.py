"""The settings of boosted MMI, of the hybrid network, and of starting from a trained model."""

import json

import numpy as np
import pytest
import tiny
from pytest import approx
from settings.lab import FALLS, RISES, Effect, Lab, table
from settings.test_pronunciation import undecoded

from senone import pipeline as p
from senone.discriminative.denominator import Denominator
from senone.files import storage
from senone.hmm.hybrid import Network

QUIET = p.DecodingSettings(sets="none")


def rough_monophones():
    """Rough, so that the transcripts have competitors."""
    training = p.TrainingSettings(iterations=2, realign_every=1, gaussians=1)
    return *tiny.recipe.stages[:3], undecoded(p.mono(training))


def with_network(files, sequence_epochs=0):
    pytest.importorskip("torch")
    network = p.NetworkSettings(width=24, layers=2, epochs=3, learning_rate=0.02)
    stage = p.nnet(network, QUIET, sequence=p.SequenceSettings(sequence_epochs), after="mono")
    return p.Recipe(*rough_monophones(), stage)


def with_sequence_training(files):
    return with_network(files, sequence_epochs=1)


def from_english(files):
    return p.Recipe(
        p.data(p.SyntheticSettings(0, 2, 6, 1, 1, 1, 1)),
        p.lang(),
        p.features(),
        p.transfer(decoding=QUIET),
        p.held_sat(
            p.TyingSettings(leaves=130), p.TrainingSettings(iterations=1), QUIET, conditions="noise"
        ),
    )


def as_it_is(files):
    stages = tiny.recipe.stages[:3]
    p.run(p.Recipe(*rough_monophones()), files / "other", data=files / "data", jobs=1)
    return p.Recipe(*stages, p.unchanged(str(files / "other/03_mono"), QUIET))


def with_mmi(files):
    return p.Recipe(*rough_monophones(), p.mmi(p.MmiSettings(2, noise=0), QUIET, after="mono"))


MMI = Lab("mmi", with_mmi)
NNET, ENGLISH = Lab("nnet", with_network), Lab("transfer", from_english)
UNCHANGED, SEQUENCE = Lab("unchanged", as_it_is), Lab("sequence", with_sequence_training)


def arcs(trial):
    return len(storage.load(trial.folder("lattices") / "shard-0.npz", Denominator).source)


def step_size(trial):
    new, old = (t.model.emissions.streams[0].means for t in (trial, trial.at("mono")))
    return np.abs(new - old).mean()


def keeps_variances(trial):
    new, old = (t.model.emissions.streams[0].variances for t in (trial, trial.at("mono")))
    return bool((new == old).all())


def network(trial):
    return storage.load(trial.folder("network") / "network.npz", Network)


def learnt(trial):
    """The mean log posterior of the right senone, in the last epoch."""
    path = trial.folder("network") / "curve-network.json"
    return json.loads(path.read_text())["log_likelihoods"][-1]


def objective(trial):
    """That of sequence training, less its share of the cross-entropy, in the last epoch."""
    path = trial.folder("sequence") / "curve-sequence.json"
    return json.loads(path.read_text())["log_likelihoods"][-1]


def change_by_sequences(trial):
    return np.abs(trial.model.hybrid.network.stem - network(trial).stem).mean()


def scores(trial):
    observations = trial.system.observe(trial.at("features").features().select([0]))
    model = trial.model
    return model.scorer.log_likelihoods(observations), model.emissions.log_likelihoods(observations)


def likeness_to_gaussians(trial):
    return np.corrcoef(*(table.ravel() for table in scores(trial)))[0, 1]


def scores_are_posteriors(trial):
    return bool(np.allclose(np.exp(scores(trial)[0]).sum(axis=1), 1, atol=1e-3))


def front_end(trial):
    return trial.system.front_end.matrix.tolist()


def fit(trial):
    observations = trial.system.observe(trial.at("features").features())
    return trial.model.emissions.log_likelihoods(observations).max(axis=1).mean()


def differ(before, after):
    return before != after


NETWORK_ALONE = "hybrid.gaussian_share=0"
EFFECTS = [
    *table(
        MMI,
        "mmi",
        Effect("denominator.beam=40", arcs, FALLS),
        Effect("denominator.lattice_beam=20", arcs, FALLS),
        Effect("mmi.iterations=3", lambda trial: np.sign(np.diff(trial.curve("mmi"))).sum(), 2),
        Effect("mmi.boost=0.5", lambda trial: trial.curve("mmi")[0], FALLS),
        Effect("mmi.acoustic_scale=0.02", step_size, RISES),
        Effect("mmi.smoothing=5000", step_size, FALLS),
        Effect("mmi.damping=50", step_size, FALLS),
        Effect("mmi.noise=1", lambda trial: trial.curve("mmi")[0], FALLS),
        Effect("mmi.update=all", keeps_variances, False),
    ),
    *table(
        SEQUENCE,
        "nnet",
        Effect("sequence.epochs=4", objective, RISES),
        Effect("sequence.learning_rate=0.01", change_by_sequences, RISES),
        Effect("sequence.acoustic_scale=0.01", objective, FALLS),  # more paths compete
        Effect("sequence.cross_entropy=1", objective, FALLS),
    ),
    *table(
        NNET,
        "nnet",
        Effect("network.width=30", lambda trial: network(trial).heads.shape, (3, 30, 20)),
        Effect("network.layers=3", lambda trial: len(network(trial).blocks), 3),
        Effect("network.epochs=6", learnt, RISES),
        Effect("network.learning_rate=0.002", learnt, FALLS),
        # Each kind of noise makes the training speech harder.
        Effect("network.dropout=0.5", learnt, FALLS, given="network.epochs=20"),
        Effect("network.masking=0.5", learnt, FALLS),
        Effect("network.distortion=0.5", learnt, FALLS),
        Effect("network.tempo_change=0.5", learnt, FALLS, given="network.epochs=6"),
        Effect("network.seed=1", learnt, lambda old, new: old != new == approx(old, rel=0.05)),
        Effect("hybrid.prior_scale=0", scores_are_posteriors, True, given=NETWORK_ALONE),
        Effect("hybrid.gaussian_share=0.9", likeness_to_gaussians, RISES),
    ),
    *table(
        ENGLISH,
        "transfer",
        Effect("map.prior_frames=1", fit, RISES),
        Effect("map.fmllr=no", front_end, differ),
        Effect("map.rounds=3", fit, RISES),
    ),
    *table(
        ENGLISH,
        "sat",
        Effect("conditions=noise,telephone", lambda trial: len(trial.features("copies").ids), 24),
    ),
    *table(
        UNCHANGED,
        "tri",
        Effect("adapt=yes", lambda trial: len(trial.system.transforms), 8),
        Effect("from=english", lambda trial: trial.model.emissions.states, RISES),
    ),
]


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_effect(check, effect):
    check(effect)
