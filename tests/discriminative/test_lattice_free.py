"""Lattice-free MMI, against sums over every path."""

from itertools import product

import numpy as np
import pytest

from senone.discriminative import senone_bigram
from senone.discriminative.lattice_free import TOLERANCE, lattice_free_surplus
from senone.discriminative.senone_bigram import LEAK, SenoneBigram
from senone.runtime.simd import LANES

SENONES, STRIDE, STEPS = 4, 3, 4
FRAMES = np.arange(1, STRIDE * STEPS, STRIDE)


def case(seed):
    """An alignment in which the last senone is never seen, chunks of it, and scores."""
    random = np.random.default_rng(seed)
    alignment = np.repeat(random.integers(SENONES - 1, size=60), random.integers(2, 9, size=60))
    alignment[20:24] = -1
    labels = alignment[10 * np.arange(LANES)[:, None] + np.arange(STRIDE * STEPS)]
    return alignment, labels, random.normal(size=(LANES, STEPS, SENONES)).astype(np.float32)


def by_brute_force(alignment, labels, scores):
    counts = np.zeros((SENONES, SENONES))
    for before, after in zip(alignment, alignment[STRIDE:], strict=False):
        counts[before, after] += min(before, after) >= 0
    seen = np.maximum(counts.sum(axis=1), 1)
    start = seen / seen.sum()
    transitions = counts / seen[:, None] + LEAK * start

    paths = np.array(list(product(range(SENONES), repeat=STEPS)))
    priors = start[paths[:, 0]] * transitions[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    visits, surplus, objective = np.eye(SENONES)[paths], [], 0.0
    for said, chunk in zip(labels, scores, strict=True):
        near = [set(said[max(t - TOLERANCE, 0) : t + TOLERANCE + 1]) for t in FRAMES]
        is_right = [all({s, -1} & n for s, n in zip(path, near, strict=True)) for path in paths]
        every = priors * np.exp((visits * chunk).sum(axis=(1, 2)))
        right = every * is_right
        surplus.append(np.tensordot(right / right.sum() - every / every.sum(), visits, 1))
        objective += np.log(right.sum() / every.sum())
    return np.array(surplus), objective


@pytest.mark.parametrize("seed", range(3))
def test_the_surplus_and_the_objective_are_those_of_every_path(seed, monkeypatch):
    monkeypatch.setattr(senone_bigram, "_COUNTING_FRAMES", 50)
    alignment, labels, scores = case(seed)
    bigram = SenoneBigram.of_labels(alignment, SENONES, STRIDE)
    surplus, objective = lattice_free_surplus(bigram, scores, labels, FRAMES)
    expected_surplus, expected_objective = by_brute_force(alignment, labels, scores)
    assert objective == pytest.approx(expected_objective, abs=1e-3)
    assert surplus == pytest.approx(expected_surplus, abs=1e-5)


def test_a_model_that_is_sure_of_the_wrong_senone_gets_a_finite_push():
    alignment, labels, scores = case(0)
    scores[:, :, -1] = 1000
    bigram = SenoneBigram.of_labels(alignment, SENONES, STRIDE)
    surplus, objective = lattice_free_surplus(bigram, scores, labels, FRAMES)
    assert np.isfinite(objective)
    assert surplus[(labels >= 0).all(axis=1), :, -1] == pytest.approx(-1, abs=0.01)


def test_the_networks_loss_has_the_slope_of_its_own_value():
    torch = pytest.importorskip("torch")
    from senone.neural.hybrid_training import sequence_loss
    from senone.neural.noisy_speech import Heard
    from senone.neural.settings import SequenceSettings

    alignment, labels, scores = case(1)
    bigram = SenoneBigram.of_labels(alignment, SENONES, STRIDE)
    settings = SequenceSettings(acoustic_scale=0.5, cross_entropy=0.1)

    def loss(logits):
        return sequence_loss(settings, bigram, np.log(bigram.start), Heard(logits, labels, FRAMES))

    logits = torch.tensor(scores, requires_grad=True)
    (slope,) = torch.autograd.grad(loss(logits), logits)
    nudge = 0.05 * slope.sign()
    rise = (loss(logits + nudge) - loss(logits - nudge)).item() / 2
    assert rise == pytest.approx((slope * nudge).sum().item(), rel=0.01)
