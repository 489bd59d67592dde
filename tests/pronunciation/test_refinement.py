from itertools import product

import numpy as np
import pytest
import toy
from scipy.optimize import minimize
from scipy.special import logsumexp

from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Weights
from senone.hmm.likelihood import log_likelihoods
from senone.hmm.moments import Gaussians
from senone.hmm.units import PhoneScheme
from senone.hmm.vocabulary import PAUSE, compile_vocabulary
from senone.lang.kneser_ney import estimate
from senone.pronunciation import refinement as r
from senone.pronunciation.expansion import expand_search
from senone.pronunciation.variation import Event, Threshold, VariationModel
from senone.tying.distances import kl

A, B, C = 2, 3, 4
SCHEME = PhoneScheme(toy.PHONES, states=2, silence_states=1)
MODEL = toy.random_model(np.random.default_rng(0), SCHEME)
TABLE = r.counterparts(MODEL, np.array([[A], [B], [C]]))
X = np.random.default_rng(1).normal(size=(9, 2)).astype(np.float32)
SCORES = toy.plain_log_likelihoods(MODEL.emissions, X)
# After b, a is c three times in four. Elsewhere it is always a.
ROWS = [("b", "c")] * 150 + [("b", "a")] * 50 + [(left, "a") for left in ("SIL", "a", "c")] * 60
TREES = VariationModel.learn(
    toy.PHONES, [Event(left, "a", "b", (own,)) for left, own in ROWS], "lcddt"
)


def state(phone, place):
    return MODEL.senones(np.array([[phone]]))[0, place]


def refined(method, **limits):
    variants = {"a": [(("a",), 0.7), (("b",), 0.3)], "b": [(("b",), 0.6), (("c",), 0.4)]}
    borrowed = r.surface_mixtures(
        MODEL, TABLE, lambda phone: variants.get(phone, [((phone,), 1.0)])
    )
    return r.refine(MODEL, borrowed, r.RefinementSettings(method, **limits))


def test_sharing_mixes_in_only_what_the_lender_had():
    found = log_likelihoods(refined("sharing", sharing_limit=1e9).emissions, X)
    for base, surface, share in (A, B, 0.3), (B, C, 0.4), (C, C, 0):
        both = SCORES[:, [state(base, 1), state(surface, 1)]]
        expected = logsumexp(both, axis=1, b=[1 - share, share])
        np.testing.assert_allclose(found[:, state(base, 1)], expected, atol=1e-4)


def test_the_limits_decide_what_is_borrowed():
    size = MODEL.emissions.gaussians
    assert refined("sharing", sharing_limit=0).emissions.gaussians == size
    adapted = refined("adaptation").emissions
    assert adapted.gaussians == size < refined("combined", adaptation_limit=0).emissions.gaussians
    moved = np.abs(log_likelihoods(adapted, X) - SCORES).max(axis=0) > 1e-3
    assert set(np.flatnonzero(moved)) == {state(phone, i) for phone in (A, B) for i in (0, 1)}


def test_the_centroid_is_where_bfgs_finds_it():
    own = Gaussians(
        np.array([0.8, 0.15, 0.05]), np.array([[0.0], [2], [-3]]), np.array([[1.0], [0.5], [4]])
    )
    best = minimize(lambda x: own.count @ kl(Gaussians(1, x[:1], np.exp(x[1:])), own), [0, 0]).x
    found = r.centroid(own)
    assert (found.mean[0], np.log(found.variance[0])) == pytest.approx(best, abs=1e-4)


def test_state_scores_are_mixed_by_left_context():
    mixed = r.mix_states(MODEL, TABLE, TREES, Threshold())
    found = log_likelihoods(mixed.emissions, X)
    for left, place in product((A, B), (0, 1)):
        share = 0.75 * (left == B)
        both = SCORES[:, [state(A, place), state(C, place)]]
        senone = mixed.senones(np.array([[A, left]]))[0, place]
        np.testing.assert_allclose(
            found[:, senone], logsumexp(both, 1, [1 - share, share]), atol=1e-4
        )


def test_the_search_scores_a_variant_by_the_baseform_before_it():
    lexicon, cross_word = expand_search(toy.LEXICON, toy.PHONES, TREES.predictor(Threshold()))
    assert [variant.phones for variant in lexicon.entries["A"]] == [("a",), ("c",)]
    vocabulary, lm = compile_vocabulary(lexicon, SCHEME), estimate([list(lexicon.entries)], 1)
    x = np.random.default_rng(2).normal(0, 2, (40, 2)).astype(np.float32)
    plain, exact = (
        next(Decoder(MODEL, vocabulary, lm, own).decode(MODEL.emissions, [x], Weights(1), Beams()))
        for own in (None, cross_word)
    )
    before = dict(zip(plain.target, plain.pronunciation, strict=True))
    seen = set()
    for arc in np.flatnonzero(plain.pronunciation > PAUSE):
        spoken, left = plain.pronunciation[arc], before.get(plain.source[arc], PAUSE)
        if vocabulary.words[spoken] == "A":
            case = vocabulary.words[left] == "AB", vocabulary.phones[spoken] == [C]
            expected = {(True, False): np.log(1 / 3), (False, True): -30}.get(case, 0)
            assert exact.lexical[arc] - plain.lexical[arc] == pytest.approx(expected, abs=1e-4)
            seen.add(case)
    assert len(seen) == 4
