"""Sweeps that know the noise of training, and that let dev choose; and sizes that fit a corpus."""

import json
import statistics

import numpy as np
import pytest
import scipy.stats
import tiny

from senone import pipeline as p
from senone.scoring.error_rate import ErrorCounts
from senone.scoring.repeats import p_values, welch_test


def test_welchs_test_is_scipys():
    random = np.random.default_rng(0)
    for sizes in (2, 2), (3, 3), (3, 7):
        first, second = random.normal(0, 1, sizes[0]), random.normal(1, 3, sizes[1])
        expected = scipy.stats.ttest_ind(first, second, equal_var=False).pvalue
        assert welch_test(first, second) == pytest.approx(expected)


def runs_with(*wrong):
    """A run for each count, which gets that many of 1,000 one-word utterances wrong."""
    return [
        [
            ErrorCounts(tokens=1, substitutions=int(u < n), deletions=0, insertions=0)
            for u in range(1000)
        ]
        for n in wrong
    ]


def test_a_difference_must_stand_above_both_kinds_of_noise():
    lucky_seeds = p_values(runs_with(100, 200, 300), runs_with(150, 250, 350))
    assert lucky_seeds["p_utterances"] < 0.001 and lucky_seeds["p_value"] > 0.5
    one_utterance = p_values(runs_with(100, 100, 100), runs_with(101, 101, 101))
    assert one_utterance["p_training"] == 0 and one_utterance["p_value"] == 1
    assert p_values(runs_with(100, 102, 104), runs_with(150, 152, 154))["p_value"] < 0.001


def test_repeats_give_the_mean_and_spread_of_their_seeds(command, exp, data):
    options = "--exp", exp, "--data", data, "--stop", 4, "--set", "tri.training.seed=0"
    printed = command("sweep", tiny.__file__, "tying.leaves=130", "--repeats", 3, *options)
    assert "| spread |" in printed and "mean of 3 trainings" in printed
    assert not list(exp.glob("03_mono+*"))
    everything = json.loads((exp / "results.json").read_text())
    rows = json.loads(next(exp.glob("sweeps/*/results.json")).read_text())
    for row, leaves in zip(rows, (None, 130), strict=True):
        rates = [
            one["error_rate"]
            for one in everything
            if (one["system"], one["set"]) == ("tri", "test")
            and one["settings"].get("tying.leaves") == leaves
        ]
        assert sorted(row["error_rates"]) == sorted(rates) and len(rates) == 3
        assert row["error_rate"] == pytest.approx(statistics.mean(rates), abs=1e-3)
        assert row["spread"] == pytest.approx(statistics.stdev(rates), abs=1e-3)
    assert rows[1]["p_value"] == max(rows[1]["p_utterances"], rows[1]["p_training"])
    assert len({path.read_bytes() for path in exp.glob("04_tri*/train/system.npz")}) == 6


def test_dev_chooses_and_only_its_choice_meets_the_test_set(exp, data):
    choices = p.grid({"tri.decoding.beam": [15, 100]})
    cells = [{"distance": "weighted-kl"}, {"tri.decoding.beam": "20"}]
    outcomes = p.sweep(tiny.recipe, exp, cells, choices=choices, data=data, stop=4)
    assert [outcome.chosen for outcome in outcomes] == [choices[1], choices[1], {}]
    assert outcomes[1].rows[-1]["settings"] == {"distance": "weighted-kl", "tri.decoding.beam": 100}
    rows = json.loads((exp / "results.json").read_text())
    assert {row["set"] for row in rows if row["settings"].get("tri.decoding.beam") == 15} == {"dev"}


def test_sizes_shrink_to_a_small_corpus_unless_the_user_set_them(exp, data, caplog):
    decoding = p.DecodingSettings(beam=80, tune=False, sets="test")

    def tri(*settings, **changes):
        recipe = p.Recipe(*tiny.recipe.stages[:4], p.tri(*settings, decoding=decoding))
        changes = {"tri.training.iterations": "8"} | changes
        rows = p.run(recipe, exp, data=data, changes=changes)
        return next(row for row in rows if row["settings"].keys() == changes.keys())

    shrunk = tri(p.TyingSettings(min_count=20))
    assert 170 < shrunk["states"] < 230 and shrunk["gaussians"] < 600
    assert "tying.leaves from 2,000 to" in shrunk["notes"][-1] and "too small" in caplog.text
    assert tri(p.TyingSettings(leaves=300, min_count=20))["states"] == 300
    assert tri(p.TyingSettings(min_count=20), **{"tying.leaves": "301"})["states"] == 301
    assert p.built_in("demo").stages[4].steps[0].adjustable["tying.leaves"] == 500
