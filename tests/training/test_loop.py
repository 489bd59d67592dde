from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import toy
from hmmlearn.hmm import GaussianHMM

from senone.errors import SenoneError
from senone.features.front_end import FrontEnd
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.vocabulary import compile_vocabulary
from senone.training.accumulate import Occupancies, accumulate
from senone.training.loop import TrainingSettings, train
from senone.training.system import Shard, System, search
from senone.training.update import update

SCHEME = toy.SCHEMES["monophones"]
VOCABULARY = compile_vocabulary(toy.LEXICON, SCHEME)


def task(folder, spoil=lambda x: x, count=120):
    """A random model to start from, and speech from another."""
    random = np.random.default_rng(0)
    truth, start = (toy.random_model(random, SCHEME) for _ in range(2))
    spans = [VOCABULARY.spans_of(random.choice(list(toy.LEXICON.entries), 3)) for _ in range(count)]
    speech = [spoil(toy.speak(random, truth, VOCABULARY, own[:, 0])) for own in spans]
    features, half = toy.feature_set(folder, speech), count // 2
    shards = [
        Shard(features.select(range(first, first + half)), spans[first : first + half])
        for first in (0, half)
    ]
    return System(FrontEnd.splicing(2, 0), start), shards


@pytest.mark.parametrize("method", ["viterbi", "baum-welch"])
def test_the_likelihood_rises_at_every_iteration(tmp_path, method):
    system, shards = task(tmp_path)
    settings = TrainingSettings(
        method, 8, realign_every=1, gaussians=1, frames_per_gaussian=1e-9, variance_smoothing=0
    )

    def likelihood(model):
        return sum(
            search(
                model, VOCABULARY, s, system.observe(s.features), (np.inf,), method == "viterbi"
            )[1].log_likelihood.sum()
            for s in shards
        )

    steps = train(system, VOCABULARY, shards, None, settings, tmp_path / "work")
    curve = [likelihood(system.model), *(likelihood(step.system.model) for step in steps)]
    assert (np.diff(curve) > 0).all()


def test_one_baum_welch_update_matches_hmmlearn(tmp_path):
    random = np.random.default_rng(1)
    model = toy.random_model(random, SCHEME)
    states = model.emissions.states
    stream = Stream.of_single_gaussians(random.normal(size=(states, 2)), np.ones((states, 2)))
    model = replace(model, emissions=Emissions((stream,)))
    vocabulary = compile_vocabulary(toy.LEXICON, SCHEME, pause=0.0)
    spans = vocabulary.spans_of(["ABC"])
    speech = [toy.speak(random, model, vocabulary, spans[:, 0]) for _ in range(20)]
    shard, x = Shard(toy.feature_set(tmp_path, speech), [spans] * 20), np.concatenate(speech)
    found = Occupancies.of_trellis(*search(model, vocabulary, shard, x, (np.inf,), viterbi=False))
    ours = update(
        model, accumulate(model.emissions, x, found), TrainingSettings(variance_smoothing=0)
    )

    senones, transitions = toy.dense_hmm(model, vocabulary, spans[:, 0])
    peer = GaussianHMM(7, "diag", n_iter=1, init_params="", params="tmc", covars_prior=1e-9)
    peer.startprob_, peer.transmat_ = np.eye(7)[0], np.vstack((transitions, np.eye(7)[-1]))
    peer.means_, peer.covars_ = np.vstack((stream.means[senones], [99, 99])), np.ones((7, 2))
    ended = [np.vstack((one, random.normal(99, 1, (2, 2)))) for one in speech]
    peer.fit(np.concatenate(ended), [len(one) for one in ended])
    (fitted,) = ours.emissions.streams
    variances = np.diagonal(peer.covars_, axis1=1, axis2=2)
    np.testing.assert_allclose(fitted.means[senones], peer.means_[:-1], atol=2e-3)
    np.testing.assert_allclose(fitted.variances[senones], variances[:-1], atol=2e-3)
    moves = toy.dense_hmm(ours, vocabulary, spans[:, 0])[1]
    np.testing.assert_allclose(moves, peer.transmat_[:-1], atol=2e-3)


def test_an_interrupted_run_ends_in_the_same_model(tmp_path):
    system, shards = task(tmp_path)
    settings = TrainingSettings(iterations=7, realign_every=3, gaussians=45)
    *_, whole = train(system, VOCABULARY, shards, None, settings, tmp_path / "whole")
    for done, _ in enumerate(train(system, VOCABULARY, shards, None, settings, tmp_path / "cut")):
        if done == 3:
            break
    steps = list(train(system, VOCABULARY, shards, None, settings, tmp_path / "cut"))
    assert len(steps[0].log_likelihoods) == 4
    assert steps[-1].log_likelihoods == whole.log_likelihoods
    assert whole.system.model.emissions.gaussians > system.model.emissions.gaussians


@pytest.mark.parametrize("spoil", [np.zeros_like, lambda x: x * [1, 0] + [0, 5]])
def test_constant_features_leave_a_finite_model(tmp_path, spoil):
    system, shards = task(tmp_path, spoil, count=6)
    settings = TrainingSettings(iterations=5, realign_every=1, gaussians=100, retry_beam=1e12)
    for step in train(system, VOCABULARY, shards, None, settings, tmp_path / "work"):
        (stream,) = step.system.model.emissions.streams
        assert np.isfinite([*stream.means.flat, *step.log_likelihoods]).all()
        assert stream.variances.min() > 0 and stream.weights.min() > 0


def test_nothing_aligning_is_explained(tmp_path):
    system, shards = task(tmp_path, lambda x: x[:2], count=4)
    with pytest.raises(SenoneError, match="No training utterance could be aligned"):
        list(train(system, VOCABULARY, shards, None, TrainingSettings(), tmp_path / "work"))


@pytest.mark.parametrize("victim", ["checkpoint.npz", "occupancies-3-1.npz"])
@pytest.mark.parametrize(
    "harm", [lambda path: path.write_bytes(path.read_bytes()[:99]), Path.unlink]
)
def test_a_damaged_checkpoint_is_rebuilt(tmp_path, victim, harm):
    system, shards = task(tmp_path)
    settings = TrainingSettings(iterations=7, realign_every=3, gaussians=45)
    *_, whole = train(system, VOCABULARY, shards, None, settings, tmp_path / "whole")
    list(islice(train(system, VOCABULARY, shards, None, settings, tmp_path / "cut"), 5))
    harm(tmp_path / "cut" / victim)
    *_, again = train(system, VOCABULARY, shards, None, settings, tmp_path / "cut")
    assert again.log_likelihoods == whole.log_likelihoods
