import numpy as np
import pytest
import toy

from senone.hmm.alignment import Alignment
from senone.hmm.vocabulary import PAUSE, compile_vocabulary
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.training.pronunciations import learn_probabilities


def learnt(entries, utterances):
    lexicon = Lexicon(
        {w: tuple(Pronunciation(tuple(p)) for p in own) for w, own in entries.items()}
    )
    vocabulary = compile_vocabulary(lexicon, toy.SCHEMES["monophones"])
    spoken = [
        [vocabulary.spans[token[0]][0] + int(token[1]) if token != "-" else PAUSE for token in one]
        for one in map(str.split, utterances)
    ]
    offsets, none = np.cumsum([0, *map(len, spoken)]), np.empty(0)
    alignment = Alignment(np.concatenate(spoken), offsets, none, none, none)
    return learn_probabilities(lexicon, vocabulary, [alignment]).entries


def test_probabilities_are_smoothed_counts():
    entries = learnt({"X": ["a", "b"], "Y": ["c"]}, ["- X1 - Y0 X1 -", "X1 - Y0 X0"])
    assert [variant.probability for variant in entries["X"]] == [2 / 4, 1]
    # Two of the four gaps inside utterances are pauses, and both follow X's second variant.
    assert entries["X"][1].pause == pytest.approx((2 + 4 * 0.5) / (2 + 4))
    assert entries["Y"][0].pause == pytest.approx((0 + 4 * 0.5) / (2 + 4))


def test_homophones_differ_only_enough_to_settle_a_tie():
    entries = learnt({"X": ["a"], "Y": ["a"]}, ["X0 - Y0 Y0 Y0 Y0"])
    (rare,), (common,) = entries["X"], entries["Y"]
    assert rare.pause == common.pause
    assert 0.99 < rare.probability < common.probability
