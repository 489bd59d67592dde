"""Boosted MMI on a toy model, against every path of its lattices and a general optimiser."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import toy
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import SENTENCE_END, Weights
from senone.discriminative.denominator import denominator
from senone.discriminative.extended_baum_welch import update_gaussians, update_weights
from senone.discriminative.mmi import BoostedMmi, MmiSettings, occupancy_surplus, shifted
from senone.files import storage
from senone.hmm.emissions import Emissions
from senone.hmm.graph import state_graph
from senone.hmm.model import tree_phones
from senone.hmm.trellis import align
from senone.hmm.vocabulary import compile_vocabulary
from senone.lang.kneser_ney import estimate
from senone.runtime.arrays import offsets_of
from senone.training.accumulate import Occupancies

SETTINGS = MmiSettings(boost=0.3, acoustic_scale=0.5, smoothing=1, noise=0)
SENTENCES = [["AB", "CA"], ["ABC"], ["A", "AB"]]


class Case:
    """Toy speech, with its transcripts aligned and its lattices made."""

    def __init__(self, scheme, sentences, lattice_beam):
        random = np.random.default_rng(3)
        self.model = model = toy.random_model(random, toy.SCHEMES[scheme])
        self.vocabulary = vocabulary = compile_vocabulary(toy.LEXICON, model.scheme)
        spans = [vocabulary.spans_of(words) for words in sentences]
        self.spoken = [toy.speak(random, model, vocabulary, each[:, 0]) for each in spans]
        self.observations = np.concatenate(self.spoken)
        offsets = offsets_of([len(frames) for frames in self.spoken])
        graph = state_graph(model, vocabulary, spans)
        self.transcript = Occupancies.of_trellis(
            graph, align(model, graph, self.observations, offsets)
        )
        self.decoder = Decoder(model, vocabulary, estimate(SENTENCES, order=1))
        self.beams = Beams(1000, 10_000, lattice_beam)
        self.lattice = denominator(model, self.decoder, 2.0, self.beams, self.observations, offsets)

    def surplus(self, model):
        return occupancy_surplus(model, SETTINGS, self.lattice, self.observations, self.transcript)


def every_path(lattice, node=0):
    """Each path from `node` to the end, as its arcs."""
    if node == lattice.target[-1]:
        yield []
    for arc in np.flatnonzero(lattice.source == node):
        yield from ([arc, *rest] for rest in every_path(lattice, lattice.target[arc]))


def senones_along(lattice, path):
    cells = [lattice.arc_cells[slice(*lattice.arc_offsets[arc : arc + 2])] for arc in path]
    return lattice.cell_senone[np.concatenate(cells)]


@pytest.mark.parametrize("scheme", ["triphones", "skips", "demiphones", "syllables"])
def test_the_arcs_of_a_path_spell_its_words_and_give_its_score(scheme):
    case = Case(scheme, SENTENCES[:1], 10)
    model, lattice, weights = case.model, case.lattice, Weights(2.0)
    (words,) = case.decoder.decode(model.scorer, case.spoken, weights, case.beams)
    scores = toy.plain_log_likelihoods(model.emissions, case.observations)
    paths = list(islice(every_path(lattice), 200))
    assert len(paths) > 1
    for path in paths:
        spoken, senones = words.pronunciation[path], senones_along(lattice, path)
        allowed, moves = toy.dense_hmm(model, case.vocabulary, spoken[spoken != SENTENCE_END])
        # Follow every state of those words' HMM that the senones could stand for.
        states = np.eye(len(moves) + 1)[0]
        for senone in senones:
            states = (states[:-1] * (allowed == senone)) @ moves > 0
        assert states[-1]
        emitted = scores[np.arange(len(scores)), senones].sum()
        total = emitted + 2.0 * lattice.fixed_score[path].sum()
        assert total == pytest.approx(words.scores(weights)[path].sum(), abs=0.01)


def test_the_objective_and_the_occupancies_are_those_of_every_path():
    case = Case("triphones", SENTENCES[:2], 5)
    random, lattice, right = np.random.default_rng(0), case.lattice, case.transcript.senone
    (stream,) = case.model.emissions.streams
    moved = replace(stream, means=stream.means + random.normal(0, 0.2, (1, 2)).astype(np.float32))
    model = replace(case.model, emissions=Emissions((moved,)))
    scores = 0.5 * toy.plain_log_likelihoods(model.emissions, case.observations)
    phone, frames = tree_phones(model.scheme)[model.forest.leaf_root], np.arange(len(scores))

    paths = list(islice(every_path(lattice), 5000))
    assert 20 < len(paths) < 5000
    senones = np.array([senones_along(lattice, path) for path in paths])
    errors = ((phone[senones] != phone[right]) & ~model.is_filler[senones]).sum(axis=1)
    totals = scores[frames, senones].sum(axis=1) + 0.3 * errors
    totals += [lattice.fixed_score[path].sum(dtype=np.float64) for path in paths]
    expected = np.zeros_like(scores)
    expected[frames, right] = 1
    for path_senones, posterior in zip(senones, softmax(totals), strict=True):
        expected[frames, path_senones] -= posterior
    expected[~(senones == right).any(axis=0)] = 0

    surplus, objective = case.surplus(model)
    found = np.zeros_like(scores)
    found[surplus.frame, surplus.senone] = surplus.occupancy
    assert np.abs(expected).sum() > 1
    assert found == pytest.approx(expected, abs=1e-4)
    assert objective == pytest.approx(scores[frames, right].sum() - logsumexp(totals), abs=1e-3)


@pytest.mark.parametrize("update", ["means", "all"])
def test_each_update_raises_the_objective(tmp_path, update):
    case = Case("triphones", SENTENCES * 20, 40)
    storage.save(tmp_path / "lattice.npz", case.lattice)
    criterion = BoostedMmi(replace(SETTINGS, update=update), (tmp_path / "lattice.npz",))
    model, objectives = case.model, []
    for iteration in range(6):
        statistics = criterion.accumulate(model, iteration, 0, case.observations, case.transcript)
        objectives.append(statistics.log_likelihood)
        model = criterion.update(model, statistics)
    assert (np.diff(objectives) > 0).all()


def test_shifts_hold_for_a_run_of_frames_and_scale_with_the_gaussians():
    random = np.random.default_rng(0)
    stream = toy.random_stream(random, 3, 2)
    stream = replace(stream, variances=np.full_like(stream.variances, 1) * np.float32([1, 100]))
    shifts = shifted(np.zeros((40_000, 2), np.float32), Emissions((stream,)), 0.5, random)
    assert shifts.std(axis=0) == pytest.approx([0.5, 5], rel=0.06)
    assert set(np.diff(np.flatnonzero(np.diff(shifts[:, 0])))) == {20}


def moments(frames):
    return np.concatenate(([len(frames)], frames.sum(axis=0), (frames**2).sum(axis=0)))[None]


def one_gaussian(random):
    stream = toy.random_stream(random, 1, 2).take(np.array([0, 0]))
    # The second Gaussian sees nothing. It is narrow, so that no floor holds up the first.
    return replace(stream, variances=stream.variances * np.array([[1], [1e-6]], np.float32))


def test_a_gaussian_goes_to_the_peak_of_the_auxiliary_function():
    random = np.random.default_rng(1)
    stream = one_gaussian(random)
    mean, variance = stream.means[0], stream.variances[0]
    own, stolen = (random.normal(mean + shift, 1, (n, 2)) for shift, n in ((0.5, 30), (-0.5, 20)))
    sides = (np.vstack((moments(frames), np.zeros(5))) for frames in (own, stolen))
    new = update_gaussians(stream, *sides, smoothing=7, damping=3)

    def loss(values):
        m, v = values[:2], np.exp(values[2:])
        cost = (np.log(v) + (np.vstack((own, stolen)) - m) ** 2 / v).sum(axis=1)
        like_the_old = (np.log(v) + (variance + (mean - m) ** 2) / v).sum()
        return cost[:30].sum() - cost[30:].sum() + (7 + 3 * 20) * like_the_old

    best = minimize(loss, np.append(mean, np.log(variance)).astype(np.float64)).x
    assert new.means[0] == pytest.approx(best[:2], abs=1e-3)
    assert new.variances[0] == pytest.approx(np.exp(best[2:]), abs=1e-3)
    assert new.means[1] == pytest.approx(stream.means[1])


@pytest.mark.parametrize("seed", range(10))
def test_variances_stay_positive_however_much_is_stolen(seed):
    random = np.random.default_rng(seed)
    stream = one_gaussian(random)
    stolen = np.vstack((moments(random.normal(5, 4, (50, 2))), np.zeros(5)))
    new = update_gaussians(stream, np.zeros((2, 5)), stolen, smoothing=0, damping=0.01)
    assert (new.variances[0] > 0.1 * stream.variances[0]).all()


def test_weights_go_to_the_peak_of_their_auxiliary_function():
    random = np.random.default_rng(2)
    stream = toy.random_stream(random, 1, 2).take(np.array([0, 0, 0]))
    stream = stream.with_weights(np.array([1.0, 2, 5]))
    old, own, stolen = stream.weights, np.array([9.0, 4, 20]), np.array([1.0, 8, 15])

    def loss(values):
        weights = softmax(values)
        return (stolen * weights / old - (own + 10 * old) * np.log(weights)).sum()

    best = softmax(minimize(loss, np.zeros(3)).x)
    assert update_weights(stream, own, stolen).weights == pytest.approx(best, abs=1e-4)
