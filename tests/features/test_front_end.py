import numpy as np
import toy

from senone.features.front_end import FrontEnd


def test_deltas_follow_the_regression_formula(tmp_path):
    x = np.random.default_rng(0).normal(size=(23, 3)).astype(np.float32)

    def slope(y):
        return (y[3:-1] - y[1:-3] + 2 * (y[4:] - y[:-4])) / 10

    first = slope(np.pad(x, ((4, 4), (0, 0)), "edge"))
    found = FrontEnd.deltas(3).observe(toy.feature_set(tmp_path, [x[:1] + 9, x]))
    np.testing.assert_allclose(found[1:], np.hstack((x, first[2:-2], slope(first))), atol=1e-5)
    np.testing.assert_allclose(found[0, 3:], 0, atol=1e-5)


def test_each_speaker_gets_their_own_transform(tmp_path):
    x = np.ones((2, 2), np.float32)
    features = toy.feature_set(tmp_path, [x, x], ["b", "a"])
    found = FrontEnd.splicing(2, 0).observe(features, {"b": np.array([[2, 0, 1], [0, 3, 0]])})
    np.testing.assert_array_equal(found, [[3, 3], [3, 3], [1, 1], [1, 1]])
