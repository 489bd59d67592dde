import numpy as np
import pytest
import toy

from senone.errors import SenoneError
from senone.hmm.units import PhoneScheme, phone_set
from senone.hmm.vocabulary import PAUSE, compile_vocabulary


def spelt(scheme, words):
    vocabulary = compile_vocabulary(toy.LEXICON, scheme)
    spoken = np.array([vocabulary.spans[word][0] if word else PAUSE for word in words])
    return [
        " ".join(
            [scheme.roots[root].name]
            + [a.values[v] for a, v in zip(scheme.attributes, values, strict=True)]
        )
        for root, *values in vocabulary.units(spoken, np.array([0, len(spoken)]))
    ]


def test_context_crosses_words_and_stops_at_pauses():
    assert spelt(toy.SCHEMES["triphones"], ["CA", "A", "", "A"]) == [
        "c SIL a begin", "a c a end", "a a SIL alone", "SIL # # alone", "a SIL SIL alone",
    ]  # fmt: skip


def test_quinphones_see_one_phone_into_the_next_word():
    assert spelt(toy.SCHEMES["quinphones"], ["CA", "CA"])[:2] == [
        "c # SIL a c begin", "a SIL c c # end",
    ]  # fmt: skip


def test_a_phone_that_the_model_lacks_is_named():
    with pytest.raises(SenoneError, match="'AB' with the phone 'c'"):
        compile_vocabulary(toy.LEXICON, PhoneScheme(phone_set("ab")))
