from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.corpus.split import hold_out
from senone.corpus.utterance import Corpus, Utterance
from senone.errors import SenoneError


def corpus_of(sizes, step=1):
    train = [
        Utterance(f"{speaker}_{n}", str(speaker), Path("/a.wav"), ("A",))
        for speaker, size in enumerate(sizes)
        for n in range(size)
    ]
    return Corpus("toy", {"train": tuple(train[::step])})


@given(st.lists(st.integers(2, 20), min_size=1), st.floats(0.01, 0.99), st.integers(0, 9))
def test_a_split_loses_nothing_and_ignores_order(sizes, fraction, seed):
    corpus = corpus_of(sizes)
    split = hold_out(corpus, fraction, seed)
    train, dev, test = split.sets["train"], split.sets.get("dev", ()), split.sets["test"]
    assert (
        train
        and test
        and sorted(train + dev + test, key=str) == sorted(corpus.sets["train"], key=str)
    )
    assert split == hold_out(corpus_of(sizes, step=-1), fraction, seed)
    if len(sizes) >= 4:
        assert not {u.speaker for u in train} & {u.speaker for u in test}


def test_the_fraction_and_the_seed_count():
    first, second = (hold_out(corpus_of([5] * 40), 0.1, seed).sets["dev"] for seed in (0, 1))
    assert len(first) == len(second) == 20 and first != second


def test_when_nothing_is_held_out():
    split = hold_out(corpus_of([5] * 5), 0.2, 0)
    assert hold_out(split, 0.5, 1) == split
    assert "dev" not in hold_out(corpus_of([1]), 0.2, 0).sets
    assert "dev" not in hold_out(corpus_of([9]), 0, 0).sets
    with pytest.raises(SenoneError, match="fraction"):
        hold_out(split, 10, 0)
