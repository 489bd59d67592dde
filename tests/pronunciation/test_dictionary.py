import numpy as np
import pytest

from senone.errors import InputError
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.pronunciation import dictionary as d
from senone.pronunciation.analysis import Effect, effects, items_of
from senone.pronunciation.rules import read_rules, rule_choices
from senone.pronunciation.variation import Event, Threshold, VariationModel, events_in

PHONES = ("SIL", "SPN", "m", "ng", "null", "o", "un", "w")


def events(*rows):
    return [
        Event(left, base, "o", tuple(surface.split()))
        for left, base, surface, count in rows
        for _ in range(count)
    ]


def lexicon(**entries):
    return Lexicon(
        {
            w: tuple(Pronunciation(tuple(p.split())) for p in own.split(","))
            for w, own in entries.items()
        }
    )


def test_table_4_1_gives_table_5_1():
    counts = ("m", "m", 80), ("m", "w", 20), ("ng", "ng", 30), ("ng", "null", 70), ("o", "o", 9)
    matrix = VariationModel.learn(PHONES, events(*(("SIL", *row) for row in counts)), "matrix")
    predict = matrix.predictor(Threshold())
    found = d.expanded(
        lexicon(我們="ng o m un"), lambda _, base: d.combinations(d.choices_for(predict, base), 10)
    )
    assert {" ".join(v.phones): v.probability for v in found.entries["我們"]} == pytest.approx(
        {"ng o m un": 0.24, "null o m un": 0.56, "ng o w un": 0.06, "null o w un": 0.14}
    )


def test_thresholds_and_gaps():
    rows = events(("o", "m", "m", 80), ("o", "m", "w", 4), ("o", "m", "", 10), ("o", "m", "m o", 6))
    matrix = VariationModel.learn(PHONES, rows, "matrix")

    def kept(*arguments):
        return [" ".join(own) for own, _ in matrix.predictor(Threshold(*arguments))("o", "m", "o")]

    assert (kept(0.05, 1), kept(0.0, 4), kept(0.0, 5)) == (["m"], ["m", "w"], ["m"])
    assert kept(0.05, 1, True) == ["m", "", "m o"]


@pytest.mark.parametrize("kind", ["cddt", "pcdt", "lcddt", "lpcdt"])
def test_trees_find_a_planted_context(kind):
    rows = events(
        ("un", "ng", "ng", 90),
        ("o", "ng", "null", 80),
        ("o", "ng", "ng", 20),
        ("w", "ng", "ng", 50),
    )
    predict = VariationModel.learn(PHONES, rows, kind).predictor(Threshold())
    assert dict(predict("o", "ng", "o")) == pytest.approx({("ng",): 0.2, ("null",): 0.8})
    assert predict("un", "ng", "o") == [(("ng",), 1.0)]


def test_events_see_across_words_and_stop_at_pauses():
    found = events_in(["ng", "o", "SIL", "m", "un"], ["null", "o", "m", "w", "un"])
    assert list(found) == [
        ("SIL", "ng", "o", ("null",)), ("ng", "o", "SIL", ("o",)),
        ("SIL", "m", "un", ("m", "w")), ("m", "un", "SIL", ("un",)),
    ]  # fmt: skip


def test_the_best_combinations_match_trying_all():
    random = np.random.default_rng(0)
    choices = [
        [((f"{i}{k}",), p) for k, p in enumerate(random.dirichlet([1] * 3))] for i in range(4)
    ]
    every = np.einsum("a,b,c,d->abcd", *([p for _, p in own] for own in choices))
    assert [p for _, p in d.combinations(choices, 7)] == pytest.approx(np.sort(every, None)[:-8:-1])


def test_common_words_get_more_variants():
    assert [d.limit_by_unigram(p) for p in (1e-6, 0.001, 0.04)] == [1, 4, 10]


def test_a_words_own_forms_are_learnt():
    heard = [("A", ("m", "o"), own) for own in [("w", "o")] * 4 + [("m", "o")] * 3 + [("o",)]]
    assert dict(d.learnt_forms(heard, 2, 0.1)("A", ("m", "o"))) == {
        ("w", "o"): 0.5,
        ("m", "o"): 0.5,
    }


def test_rules_rewrite_in_context(tmp_path):
    (tmp_path / "r").write_text("; note\nng -> 0 / # _ o|un 0.25\nm un → w o / _ #\n", "utf-8")
    rules = read_rules(tmp_path / "r", PHONES)

    def forms(base):
        found = d.combinations(rule_choices(rules, tuple(base.split())), 10)
        return {" ".join(phones): p for phones, p in found}

    assert forms("ng o m un") == {
        "ng o m un": 0.375,
        "ng o w o": 0.375,
        "o m un": 0.125,
        "o w o": 0.125,
    }
    assert forms("o ng o m un o") == {"o ng o m un o": 1}


@pytest.mark.parametrize("line", ["m w", "m -> x", "m -> w / o", "0 -> w", "m -> w 1.5"])
def test_a_bad_rule_is_refused_by_line(tmp_path, line):
    (tmp_path / "r").write_text(f"m -> w\n{line}\n")
    with pytest.raises(InputError, match="r:2: "):
        read_rules(tmp_path / "r", PHONES)


def test_the_analysis_by_hand():
    base = lexicon(你="I_n F_ei", 李="I_l F_ei", 男人="I_n F_aam I_j F_an")
    wider = lexicon(
        你="I_n F_ei,I_l F_ei", 李="I_l F_ei", 男人="I_n F_aam I_j F_an,I_l F_aam I_j F_an"
    )
    lazy = items_of("你", ("I_l", "F_ei"), base)
    utterances = [("你", "李", lazy), ("你", "李", lazy), ("李", "李", lazy), ("你", "你", lazy)]
    assert effects(base, wider, utterances) == {("I_n", ("I_l",)): Effect(2, 1, 1, 1, 1, 1, 3, 2)}
