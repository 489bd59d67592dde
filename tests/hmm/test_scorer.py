from types import SimpleNamespace

import numpy as np
import pytest
import toy
from scipy.special import logsumexp

from senone.decoding.confidence import shortfalls
from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Weights
from senone.hmm.graph import state_graph
from senone.hmm.trellis import align
from senone.hmm.vocabulary import compile_vocabulary
from senone.lang.kneser_ney import estimate

RANDOM = np.random.default_rng(0)
MODEL = toy.random_model(RANDOM, toy.SCHEMES["triphones"])
STATES = MODEL.scorer.states
VOCABULARY = compile_vocabulary(toy.LEXICON, MODEL.scheme)
TRANSCRIPTS = [("AB", "A"), ("A",), ("CA",), ("ABC", "AB")]
GRAPH = state_graph(MODEL, VOCABULARY, [VOCABULARY.spans_of(words) for words in TRANSCRIPTS])
OFFSETS = np.array([0, 20, 20, 27, 200])  # one utterance is empty, and one longer than a chunk
X = RANDOM.normal(size=(200, 2)).astype(np.float32)
UTTERANCES = np.split(X, OFFSETS[1:-1])
LINEAR = toy.LinearScorer(RANDOM.normal(size=(6, STATES)))
TABLE = SimpleNamespace(states=STATES, log_likelihoods=MODEL.emissions.log_likelihoods)


def decoded(scorer):
    decoder = Decoder(MODEL, VOCABULARY, estimate(TRANSCRIPTS, 2, list(toy.LEXICON.entries)))
    return [vars(lattice) for lattice in decoder.decode(scorer, UTTERANCES, Weights(1), Beams(9))]


def aligned(scorer, **options):
    return align(toy.with_scorer(MODEL, scorer), GRAPH, X, OFFSETS, **options)


@pytest.mark.parametrize("viterbi", [True, False], ids=["viterbi", "forward-backward"])
def test_a_table_of_the_gaussians_scores_aligns_as_they_do(viterbi):
    options = {"viterbi": viterbi, "beams": (8.0, 100.0)}
    expected = align(MODEL, GRAPH, X, OFFSETS, **options)
    assert list(np.isfinite(expected.log_likelihood)) == [True, False, True, True]
    np.testing.assert_equal(vars(aligned(TABLE, **options)), vars(expected))


def test_a_table_of_the_gaussians_scores_decodes_as_they_do():
    np.testing.assert_equal(decoded(TABLE), decoded(MODEL.scorer))


@pytest.mark.parametrize("combine", [np.max, logsumexp], ids=["viterbi", "forward"])
def test_a_scorer_with_context_aligns_as_trying_every_reading_does(combine):
    log_likelihood = aligned(LINEAR, viterbi=combine is np.max).log_likelihood
    for u in 0, 2:
        scores = LINEAR.log_likelihoods(UTTERANCES[u])
        totals = [
            log_prob + toy.plain_score(MODEL, VOCABULARY, spoken, scores, combine)
            for spoken, log_prob in toy.readings(VOCABULARY, TRANSCRIPTS[u])
        ]
        assert log_likelihood[u] == pytest.approx(combine(totals), abs=1e-3)


def test_shortfalls_come_from_each_utterance_by_itself():
    senones = np.arange(len(X)) % STATES
    linear = np.vstack([LINEAR.log_likelihoods(x) for x in UTTERANCES if len(x)])
    gaussian = toy.plain_log_likelihoods(MODEL.emissions, X)
    for scorer, scores in (LINEAR, linear), (MODEL.scorer, gaussian):
        expected = scores.max(axis=1) - scores[np.arange(len(X)), senones]
        np.testing.assert_allclose(shortfalls(scorer, X, senones, OFFSETS), expected, atol=1e-4)


@pytest.mark.parametrize("search", [aligned, decoded])
@pytest.mark.parametrize(
    ("states", "table", "message"),
    [
        (3, lambda x: np.zeros((len(x), 3)), f"has 3 states, but the model has {STATES}"),
        (STATES, lambda x: np.zeros((len(x) - 2, STATES)), "of shape"),
        (STATES, lambda x: np.full((len(x), STATES), np.nan), "not finite"),
    ],
)
def test_a_faulty_scorer_is_refused(search, states, table, message):
    with pytest.raises(ValueError, match=message):
        search(SimpleNamespace(states=states, log_likelihoods=table))
