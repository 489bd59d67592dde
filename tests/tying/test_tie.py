"""Data with planted context classes, which every method must find."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, ward
from scipy.special import softmax
from sklearn.metrics import adjusted_rand_score

from senone.errors import SenoneError
from senone.hmm.units import PhoneScheme, phone_set
from senone.lang.phones import phonetic_classes
from senone.tying.bottom_up import agglomerate, exchange, labels_after
from senone.tying.criterion import Criterion
from senone.tying.distances import DISTANCES, Distance, kl, likelihood_gain
from senone.tying.grow import Items
from senone.tying.helpers import Frames
from senone.tying.mixtures import all_pairs, powers
from senone.tying.questions import questions_about
from senone.tying.statistics import Columns
from senone.tying.tie import TyingSettings, tie_states

PHONES = phone_set(["AA", "IY", "UW", "M", "N", "NG", "P", "T", "K", "S"])
SCHEME = PhoneScheme(PHONES, 1, 1, states=2, silence_states=1)
QUESTIONS = questions_about(SCHEME.attributes, phonetic_classes(PHONES))
CONTEXTS = np.array(list(product(range(2, len(PHONES)), repeat=2)), np.int32)
TREES, FRAMES = 22, 40  # the first speech root has trees 2 and 3


def planted_class(contexts):
    """After a nasal; or else before a vowel; or neither."""
    left, right = np.array(PHONES)[contexts.T]
    return np.where(
        np.isin(left, ["M", "N", "NG"]), 0, np.where(np.isin(right, ["AA", "IY", "UW"]), 1, 2)
    )


def planted(contexts, trees=(2,), held_out=False):
    random = np.random.default_rng(0)
    centres = np.array([[8, 0, 0, 0], [0, 3, 0, 0], [0, 0, 0, 0]])
    attributes = np.tile(contexts, (len(trees), 1))
    x = random.normal(
        centres[planted_class(attributes)][:, None], size=(len(attributes), FRAMES, 4)
    )
    codebook = softmax(-0.5 * ((x[:, :, None] - centres) ** 2).sum(axis=-1), axis=-1)
    halves = [powers(x[:, ::2]).sum(axis=1)] * held_out
    statistics = np.hstack((powers(x).sum(axis=1), *halves, codebook.sum(axis=1)))
    items = Items(TREES, np.repeat(trees, len(contexts)), attributes, statistics)
    flat = x.reshape(-1, 4).astype(np.float32)
    return items, Frames(flat, np.arange(len(flat)), np.arange(0, len(flat) + 1, FRAMES))


def tie(distance="likelihood", contexts=CONTEXTS, trees=(2,), **changes):
    settings = replace(TyingSettings(leaves=TREES + 2, min_count=150), **changes)
    has_halves = settings.cross_validate or distance == "held-out"
    items, frames = planted(contexts, trees, has_halves)
    columns = Columns(4, has_halves)
    distance = DISTANCES[distance] if isinstance(distance, str) else distance
    return tie_states(SCHEME, items, columns, QUESTIONS, settings, distance, frames)


def found_the_classes(forest, tree=2):
    leaves = forest.look_up(np.full(len(CONTEXTS), tree), CONTEXTS)
    return adjusted_rand_score(planted_class(CONTEXTS), leaves) == 1


SEEN = np.delete(CONTEXTS, np.s_[::7], axis=0)  # the rest must be placed without being heard


@pytest.mark.parametrize("method", ["tree", "bottom-up"])
@pytest.mark.parametrize("distance", DISTANCES)
def test_every_distance_finds_them(distance, method):
    assert found_the_classes(tie(distance, SEEN, method=method))


@pytest.mark.parametrize("pairing", ["all", "matched"])
@pytest.mark.parametrize("distance", ["euclidean", "kl", "mahalanobis", "bhattacharyya", "volume"])
def test_helper_mixtures_find_them(distance, pairing):
    assert found_the_classes(
        tie(distance, SEEN, helper_gaussians=4, pairing=pairing, min_count=500)
    )


def test_helpers_without_a_shortlist_find_them():
    assert found_the_classes(tie("weighted-kl", helper_gaussians=4, shortlist=None))


@pytest.mark.parametrize(
    "rule",
    [
        {"cross_validate": True},
        {"min_gain": 30.0},
        {"min_node_count": 2000.0},
        {"leaves": TREES + 2, "prune_from": 40},
    ],
    ids=lambda rule: list(rule)[-1],
)
def test_each_stopping_rule_ends_near_them(rule):
    forest = tie(**{"leaves": 100} | rule)
    assert forest.leaves <= TREES + 6 and tie(leaves=100).leaves > TREES + 15
    leaves = forest.look_up(np.full(len(CONTEXTS), 2), CONTEXTS)
    assert all(len(set(planted_class(CONTEXTS[leaves == leaf]))) == 1 for leaf in set(leaves))


@pytest.mark.parametrize("method", ["tree", "bottom-up"])
def test_whole_models_share_one_tree(method):
    forest = tie(trees=(2, 3), level="model", method=method, leaves=26)
    assert found_the_classes(forest, 2) and found_the_classes(forest, 3)
    assert forest.leaves == TREES + 4


def test_no_leaf_is_below_the_minimum_count():
    forest = tie(leaves=1000, min_count=300)
    counts = forest.count[(forest.leaf >= 0) & (forest.count > 0)]
    assert len(counts) > 6 and counts.min() >= 300


def test_backing_off_by_hand():
    counts = {(2, 2): 100, (3, 4): 60, (3, 5): 60, (4, 6): 70, (5, 6): 40, (7, 8): 90, (8, 9): 50}
    statistics = np.array([[n, 0, n] for n in counts.values()], float)
    items = Items(TREES, np.full(len(counts), 2), np.array(list(counts), np.int32), statistics)
    settings = TyingSettings(method="back-off", min_count=100)
    forest = tie_states(SCHEME, items, Columns(1), [], settings, DISTANCES["likelihood"])
    expected = {(2, 2): "tri", (3, 4): "left", (3, 9): "left", (3, 6): "left", (4, 6): "right"}
    expected |= {(9, 6): "right", (7, 8): "mono", (2, 3): "mono", (11, 11): "mono"}
    leaves = forest.look_up(np.full(len(expected), 2), np.array(list(expected)))
    assert adjusted_rand_score(list(expected.values()), leaves) == 1


def test_agglomeration_matches_scipys_ward():
    points = np.random.default_rng(1).normal(size=(40, 3))
    cost = Criterion(DISTANCES["weighted-euclidean"], Columns(3), np.ones(3))
    ours = labels_after(agglomerate(powers(points), cost)[:34], 40)
    assert adjusted_rand_score(fcluster(ward(points), 6, "maxclust"), ours) == 1


def test_exchange_mends_a_bad_start():
    truth = planted_class(CONTEXTS)
    start = np.where(np.arange(len(truth)) % 9 == 0, (truth + 1) % 3, truth)[:80]
    statistics = planted(CONTEXTS)[0].statistics[:, :9]
    found = exchange(statistics, start, partial(likelihood_gain, np.full(4, 0.01)), 0)
    np.testing.assert_array_equal(found, truth)


every_method = pytest.mark.parametrize(
    "method",
    [
        {},
        {"level": "model"},
        {"method": "bottom-up"},
        {"method": "bottom-up", "level": "model"},
        {"helper_gaussians": 2},
        {"helper_gaussians": 2, "pairing": "matched"},
    ],
    ids=lambda method: "+".join(map(str, method.values())) or "tree",
)
FEW = CONTEXTS[::5]


@every_method
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a, b: np.sqrt(-1 - kl(a, b)), "was NaN in all .* division by zero"),
        (lambda a, b: (1 + kl(a, b)) / 0, "was (infinite|NaN) in all"),
        (lambda a, b: -kl(a, b), "was negative in all .* check its sign"),
        (lambda a, b: 0 * kl(a, b), "was zero in all"),
        (lambda a, b: (a.mean - b.mean) ** 2, "returned an array of shape .* axis=-1"),
        (lambda a, b: kl(a, b).sum(), r"returned an array of shape \(\) "),
        (lambda a, b: None, "returned None"),
        (lambda a, b: kl(a, b) > 1, "returned values of type bool"),
        (lambda a, b: kl(a, b) + 0j, "returned values of type complex"),
        (lambda a: a, "raised TypeError"),
    ],
)
def test_a_faulty_distance_is_refused_by_name(function, message, method):
    with pytest.raises(SenoneError, match=rf"test_tie.py:\d+: the distance 'mine' {message}"):
        tie(Distance(function, name="mine"), FEW, min_count=40, **method)


@every_method
def test_an_exception_is_placed_at_the_users_line_and_not_in_numpy(method):
    def broken(a, b):
        return np.linalg.inv(np.zeros((2, 2)))

    with pytest.raises(SenoneError, match="'broken' raised LinAlgError: Singular") as caught:
        tie(Distance(broken), FEW, min_count=40, **method)
    assert (caught.value.path, caught.value.line) == (__file__, broken.__code__.co_firstlineno + 1)


def test_a_faulty_rough_distance_is_refused():
    distance = Distance(kl, rough=lambda a, b: np.full(len(a.count), np.nan))
    with pytest.raises(SenoneError, match=r"'kl \(rough\)' was NaN"):
        tie(distance, helper_gaussians=2)


@every_method
@pytest.mark.parametrize("unusable", [np.nan, np.inf])
def test_some_unusable_values_are_passed_over_with_a_warning(method, unusable, caplog):
    caplog.set_level("WARNING", "senone")

    def patchy(a, b):
        distances = kl(a, b)
        distances[1::7] = unusable
        return distances

    forest = tie(Distance(patchy, count_weighted=True), trees=(2, 3), leaves=40, **method)
    assert forest.leaves > TREES and np.isfinite(forest.gain).all()
    (warning,) = caplog.messages
    assert "'patchy' was" in warning and "passed over" in warning


def test_a_constant_distance_is_warned_of(caplog):
    tie(Distance(lambda a, b: np.ones(len(a.count)), name="flat"))
    assert "'flat' was 1 in all" in caplog.text


@every_method
def test_a_sound_distance_ties_as_the_built_in_one_does(method, caplog):
    caplog.set_level("WARNING", "senone")
    built_in, checked = tie("kl", **method), tie(Distance(kl), **method)
    np.testing.assert_array_equal(checked.question, built_in.question)
    np.testing.assert_array_equal(checked.gain, built_in.gain)
    assert not caplog.messages


@pytest.mark.parametrize(
    "distance",
    [
        Distance(DISTANCES["entropy"].function, "weights"),
        Distance(partial(all_pairs, kl), "mixtures"),
    ],
)
def test_distances_of_weights_and_mixtures_pass_the_checks(distance):
    assert found_the_classes(tie(distance))


@pytest.mark.parametrize(
    "rule",
    [
        {"min_count": 1e6},
        {"min_count": 1e6, "method": "bottom-up"},
        {"min_count": 1e6, "helper_gaussians": 2},
        {"leaves": TREES},
        {"min_gain": 1e9},
        # These contexts are all of one class, so no split of them helps held-out data.
        {"cross_validate": True, "contexts": CONTEXTS[:2], "min_count": 1},
    ],
)
def test_a_tree_may_stay_unsplit_for_a_good_reason(rule, caplog):
    caplog.set_level("WARNING", "senone")
    assert tie(Distance(kl), **rule).leaves == TREES
    assert not caplog.messages


def test_a_negative_min_gain_admits_a_negative_distance():
    assert found_the_classes(tie(Distance(lambda a, b: kl(a, b) - 1e3), min_gain=-1e3))
