import numpy as np
import pytest
from toy import plain_log_likelihoods, random_stream

from senone.hmm.emissions import Emissions
from senone.hmm.likelihood import log_likelihoods
from senone.hmm.posteriors import gaussian_posteriors


@pytest.mark.parametrize("codebooks", [None, 3, 1], ids=["continuous", "between", "shared"])
@pytest.mark.parametrize("frames", [1, 16, 77])
def test_scores_match_scipy(codebooks, frames):
    random = np.random.default_rng(frames)
    emissions = Emissions(
        (random_stream(random, 21, 5, codebooks), random_stream(random, 21, 2, codebooks, 5, 0.6))
    )
    x = random.normal(0, 2, (frames, 7)).astype(np.float32)
    expected = plain_log_likelihoods(emissions, x)
    np.testing.assert_allclose(log_likelihoods(emissions, x), expected, rtol=1e-5, atol=1e-4)


def test_a_frame_far_from_every_gaussian_keeps_its_precision():
    emissions = Emissions((random_stream(np.random.default_rng(0), 4, 39),))
    x = np.full((3, 39), 300, np.float32)
    expected = plain_log_likelihoods(emissions, x)
    np.testing.assert_allclose(log_likelihoods(emissions, x), expected, rtol=1e-5)


def test_posteriors_share_out_each_occupancy():
    random = np.random.default_rng(1)
    emissions = Emissions((random_stream(random, 5, 3),))
    x = random.normal(size=(50, 3)).astype(np.float32)
    frame, senone = np.arange(50, dtype=np.int32), random.integers(5, size=50, dtype=np.int32)
    occupancy = random.uniform(size=50).astype(np.float32)
    shares = gaussian_posteriors(emissions, 0, x, frame, senone, occupancy)
    np.testing.assert_allclose(np.bincount(shares.frame, shares.posterior), occupancy, atol=1e-3)
    expected = occupancy @ plain_log_likelihoods(emissions, x)[frame, senone]
    assert shares.log_likelihood == pytest.approx(expected, rel=1e-5)


def test_observations_of_another_dimension_are_refused():
    emissions = Emissions((random_stream(np.random.default_rng(0), 2, 3),))
    with pytest.raises(ValueError, match=r"\[T, 3\], got \(4, 2\)"):
        log_likelihoods(emissions, np.zeros((4, 2)))
