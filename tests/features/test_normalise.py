import numpy as np
import pytest
from scipy.stats import zscore

from senone.features.normalise import normalise


def speaker(lengths=(50, 0, 1, 200)):
    rng = np.random.default_rng(0)
    return [rng.normal([80, -5, t], [10, 1, 3], (t, 3)).astype(np.float32) for t in lengths]


@pytest.mark.parametrize("variance", [False, True])
def test_statistics_are_pooled_over_the_speaker(variance):
    utterances = speaker()
    result = normalise(utterances, variance)
    pooled = np.concatenate(speaker(), dtype=np.float64)
    expected = zscore(pooled) if variance else pooled - pooled.mean(axis=0)
    np.testing.assert_allclose(np.concatenate(result), expected, atol=2e-5)
    assert [(x.shape, x.dtype) for x in result] == [(x.shape, np.float32) for x in utterances]
    np.testing.assert_array_equal(np.concatenate(utterances), pooled)


def test_a_large_mean_over_many_frames_costs_no_precision():
    frames = np.random.default_rng(0).normal(1000, 1, (400_000, 2)).astype(np.float32)
    (result,) = normalise([frames], variance=True)
    np.testing.assert_allclose(result, zscore(frames.astype(np.float64)), atol=1e-4)


def test_a_constant_feature_becomes_zero():
    (result,) = normalise([np.full((30, 2), -76.457, np.float32)], variance=True)
    np.testing.assert_array_equal(result, 0)


def test_the_order_of_utterances_does_not_matter():
    forward, backward = normalise(speaker(), True), normalise(speaker()[::-1], True)
    np.testing.assert_array_equal(np.concatenate(forward), np.concatenate(backward[::-1]))


def test_a_speaker_without_frames():
    assert normalise([], variance=True) == []
    assert [x.shape for x in normalise(speaker([0, 0]), variance=True)] == [(0, 3), (0, 3)]
