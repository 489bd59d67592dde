from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import toy
from hmmlearn.hmm import GaussianHMM
from scipy.special import logsumexp

from senone.hmm.alignment import best_paths
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.graph import state_graph
from senone.hmm.trellis import align
from senone.hmm.vocabulary import compile_vocabulary
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.training.accumulate import Occupancies

TRANSCRIPTS = [("AB", "A", "CA"), ("A",), ("ABC", "AB")]


def aligned(scheme, viterbi, **options):
    random = np.random.default_rng(3)
    model, vocabulary = toy.random_model(random, scheme), compile_vocabulary(toy.LEXICON, scheme)
    x, offsets = random.normal(size=(57, 2)).astype(np.float32), np.array([0, 20, 27, 57])
    graph = state_graph(model, vocabulary, [vocabulary.spans_of(t) for t in TRANSCRIPTS])
    trellis = align(model, graph, x, offsets, viterbi=viterbi, **options)
    scores = np.split(toy.plain_log_likelihoods(model.emissions, x), offsets[1:-1])
    return model, vocabulary, graph, trellis, scores


@pytest.mark.parametrize("viterbi", [True, False], ids=["viterbi", "forward"])
@pytest.mark.parametrize("scheme", toy.SCHEMES.values(), ids=toy.SCHEMES)
def test_likelihood_matches_trying_every_reading(scheme, viterbi):
    model, vocabulary, _, trellis, scores = aligned(scheme, viterbi)
    combine = np.max if viterbi else logsumexp
    for words, table, ours in zip(TRANSCRIPTS, scores, trellis.log_likelihood, strict=True):
        totals = [
            log_prob + toy.plain_score(model, vocabulary, spoken, table, combine)
            for spoken, log_prob in toy.readings(vocabulary, words)
        ]
        assert ours == pytest.approx(combine(totals), abs=1e-3)
    np.testing.assert_allclose(np.bincount(trellis.frame, trellis.occupancy), 1, atol=2e-3)
    assert trellis.transitions.sum() == pytest.approx(57, abs=1e-2)


@pytest.mark.parametrize("scheme", toy.SCHEMES.values(), ids=toy.SCHEMES)
def test_an_alignment_gives_back_the_senones_of_its_path(scheme):
    model, vocabulary, graph, trellis, _ = aligned(scheme, viterbi=True)
    again = Occupancies.of_alignment(model, vocabulary, best_paths(graph, trellis))
    np.testing.assert_array_equal(again.senone, graph.senone[trellis.state])
    np.testing.assert_array_equal(again.transitions, trellis.transitions)


@pytest.mark.parametrize("viterbi", [True, False], ids=["viterbi", "forward-backward"])
def test_occupancies_match_hmmlearn(viterbi):
    random, scheme = np.random.default_rng(5), toy.SCHEMES["skips"]
    model = toy.random_model(random, scheme)
    states = model.emissions.states
    stream = Stream.of_single_gaussians(random.normal(size=(states, 2)), np.ones((states, 2)))
    model = replace(model, emissions=Emissions((stream,)))
    vocabulary = compile_vocabulary(toy.LEXICON, scheme, pause=0.0)
    spans = vocabulary.spans_of(["ABC", "A"])
    x = random.normal(size=(30, 2)).astype(np.float32)
    graph = state_graph(model, vocabulary, [spans])
    trellis = align(model, graph, x, np.array([0, 30]), viterbi=viterbi, threshold=1e-7)
    ours = np.zeros((30, states))
    np.add.at(ours, (trellis.frame, graph.senone[trellis.state]), trellis.occupancy)

    # hmmlearn has no exit, so a last state alone explains one more, far-off frame.
    senones, transitions = toy.dense_hmm(model, vocabulary, spans[:, 0])
    peer = GaussianHMM(len(senones) + 1, "diag")
    peer.startprob_ = np.eye(len(senones) + 1)[0]
    peer.transmat_ = np.vstack((transitions, np.eye(len(senones) + 1)[-1]))
    peer.means_ = np.vstack((stream.means[senones], [99, 99]))
    peer.covars_ = np.ones_like(peer.means_)
    longer = np.vstack((x, [99, 99]))
    theirs = np.eye(len(senones) + 1)[peer.predict(longer)]
    theirs = theirs if viterbi else peer.predict_proba(longer)
    np.testing.assert_allclose(ours, theirs[:-1, :-1] @ np.eye(states)[senones], atol=1e-4)


def test_a_failed_beam_is_retried_wider():
    scheme = toy.SCHEMES["monophones"]
    narrow = aligned(scheme, True, beams=(1e-3,))[3].log_likelihood
    retried = aligned(scheme, True, beams=(1e-3, 1e3))[3].log_likelihood
    assert np.isinf(narrow).any()
    assert np.isfinite(retried).all()


def test_a_graph_that_outgrows_its_first_arrays_is_whole():
    scheme = toy.SCHEMES["quinphones"]
    variants = tuple(Pronunciation(phones) for phones in product("abc", repeat=2))
    vocabulary = compile_vocabulary(Lexicon({"W": variants}), scheme)
    model = toy.random_model(np.random.default_rng(0), scheme)
    graph = state_graph(model, vocabulary, [vocabulary.spans_of(["W", "W", "W"])] * 2)
    # Each piece has a node for each pair of contexts: silence, and three phones if a word is there.
    words, pauses, silent = 9 * 2 * (1 * 4 + 4 * 4 + 4 * 1), 4, 2
    assert len(graph.slot) == 2 * (words + pauses + silent)
    first, second = np.split(graph.senone, graph.bounds[1:-1])
    np.testing.assert_array_equal(first, second)


def test_too_few_frames_fail_alone():
    random, scheme = np.random.default_rng(0), toy.SCHEMES["monophones"]
    model, vocabulary = toy.random_model(random, scheme), compile_vocabulary(toy.LEXICON, scheme)
    graph = state_graph(model, vocabulary, [vocabulary.spans_of(["ABC"])] * 2)
    trellis = align(model, graph, random.normal(size=(25, 2)), np.array([0, 5, 25]))
    assert list(np.isfinite(trellis.log_likelihood)) == [False, True]
    np.testing.assert_array_equal(trellis.frame, np.arange(5, 25))
