"""Data with planted context classes, which every method must find."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, ward
from scipy.special import softmax
from sklearn.metrics import adjusted_rand_score

from senone.hmm.units import PhoneScheme, phone_set
from senone.lang.phones import phonetic_classes
from senone.tying.bottom_up import agglomerate, exchange, labels_after
from senone.tying.criterion import Criterion
from senone.tying.distances import DISTANCES, likelihood_gain
from senone.tying.grow import Items
from senone.tying.helpers import Frames
from senone.tying.mixtures import powers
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
    items, frames = planted(contexts, trees, settings.cross_validate)
    columns = Columns(4, settings.cross_validate)
    return tie_states(SCHEME, items, columns, QUESTIONS, settings, DISTANCES[distance], frames)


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
