import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial import distance as peer
from scipy.stats import norm

from senone.hmm.moments import Gaussians, fit
from senone.tying import distances as d
from senone.tying.criterion import Criterion
from senone.tying.mixtures import all_pairs, matched_pairs, powers, volume
from senone.tying.statistics import Columns

A = Gaussians(np.array(30.0), np.array([0.0, 1.0]), np.array([1.0, 0.5]))
B = Gaussians(np.array(10.0), np.array([1.5, 0.0]), np.array([2.0, 0.8]))


def over_dimensions(integrand):
    """Both divergences add over the dimensions of diagonal Gaussians."""
    pairs = zip(*(map(norm, g.mean, np.sqrt(g.variance)) for g in (A, B)), strict=True)
    return np.array([quad(integrand, -15, 15, args=pair)[0] for pair in pairs])


def mixture(weights, means, variances):
    return Gaussians(
        np.array([weights]), *(np.array([x], float)[..., None] for x in (means, variances))
    )


def test_kl_by_integration():
    terms = over_dimensions(lambda x, f, g: (f.pdf(x) - g.pdf(x)) * (f.logpdf(x) - g.logpdf(x)))
    assert d.kl(A, B) == pytest.approx(terms.sum())


def test_bhattacharyya_by_integration():
    overlap = over_dimensions(lambda x, f, g: np.sqrt(f.pdf(x) * g.pdf(x)))
    assert d.bhattacharyya(A, B) == pytest.approx(-np.log(overlap).sum())


def test_lengths_match_scipy():
    assert d.euclidean(A, B) == pytest.approx(peer.euclidean(A.mean, B.mean))
    expected = peer.mahalanobis(A.mean, B.mean, np.diag(1 / (A.variance + B.variance)))
    assert d.mahalanobis(A, B) == pytest.approx(expected)


def test_likelihood_is_the_gain_on_the_frames_themselves():
    random = np.random.default_rng(0)
    x, y = random.normal(0, 1, (40, 3)), random.normal(1, 2, (25, 3))
    fits = [norm.logpdf(z, z.mean(axis=0), z.std(axis=0)).sum() for z in (x, y, np.vstack((x, y)))]
    found = d.likelihood(fit(powers(x).sum(axis=0)), fit(powers(y).sum(axis=0)))
    assert found == pytest.approx(fits[0] + fits[1] - fits[2])


def test_entropy_has_the_lectures_worked_values():
    half, skewed = np.array([0.5, 0.5]), np.array([0.75, 0.25])
    assert d.simple_entropy(8 * half, 400 * skewed) == pytest.approx(0.049, abs=5e-4)
    assert d.simple_entropy(np.array([1.0, 0]), np.array([0, 1.0])) == pytest.approx(1)
    assert d.entropy(100 * half, 100 * skewed) == pytest.approx(200 * 0.0488, abs=0.01)


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("euclidean", 3.25),
        ("mahalanobis", 2.25 / 3 + 1 / 1.3),
        ("kl", d.kl(A, B)),
        ("bhattacharyya", d.bhattacharyya(A, B)),
    ],
)
def test_weighted_forms_by_hand(name, plain):
    rows = [g.count * np.hstack((1, g.mean, g.variance + g.mean**2))[None] for g in (A, B)]
    criterion = Criterion(d.DISTANCES[f"weighted-{name}"], Columns(2), np.zeros(2))
    assert criterion(*rows) == pytest.approx(30 * 10 / 40 * plain)


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (([1], [0], [1]), ([1], [1], [3])),
        (([3, 1], [-1, 2], [1, 0.3]), ([1, 1], [0, 2.5], [2, 0.5])),
    ],
)
def test_volume_by_integration(f, g):
    def density(x, weights, means, variances):
        return np.average(norm.pdf(x, means, np.sqrt(variances)), weights=weights)

    expected = quad(lambda x: abs(density(x, *f) - density(x, *g)), -15, 15, limit=200)[0]
    assert volume(mixture(*f), mixture(*g), 40_000) == pytest.approx(expected, abs=0.01)


def test_volume_does_not_underflow_in_39_dimensions():
    ones = np.ones((1, 1, 39))
    near, far = (
        Gaussians(np.ones((1, 1)), shift * ones, 1e20 * ones) for shift in (0, 1e10 / 39**0.5)
    )
    assert volume(near, far) == pytest.approx(4 * norm.cdf(0.5) - 2, abs=0.05)


def test_only_matched_pairs_put_equal_mixtures_at_zero():
    f, turned = mixture([3, 1], [0, 4], [1, 1]), mixture([1, 3], [4, 0], [1, 1])
    assert all_pairs(d.euclidean, f, turned) == pytest.approx(2 * 0.75 * 0.25 * 4)
    assert matched_pairs(d.euclidean, f, turned) == pytest.approx(0)
    moved = mixture([1, 1], [5, 2], [1, 1])
    assert matched_pairs(d.euclidean, f, moved) == pytest.approx(0.625 * 2 + 0.375 * 1)


def test_held_out_is_the_gain_on_each_half_under_the_others_gaussians():
    random = np.random.default_rng(0)
    x, y = ([random.normal(mean, 1 + mean, (n, 3)) for n in (30, 45)] for mean in (0, 1))
    both = [np.vstack(pair) for pair in zip(x, y, strict=True)]
    fits = [
        sum(norm.logpdf(z[k], z[1 - k].mean(axis=0), z[1 - k].std(axis=0)).sum() for k in (0, 1))
        for z in (x, y, both)
    ]
    a, b = (fit(np.array([[powers(half).sum(axis=0) for half in z]])) for z in (x, y))
    assert d.held_out(a, b) == pytest.approx([fits[0] + fits[1] - fits[2]])
