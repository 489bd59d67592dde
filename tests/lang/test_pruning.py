import numpy as np
import pytest

from senone.lang.kneser_ney import estimate
from senone.lang.ngram import START, advance_each, perplexity
from senone.lang.pruning import pruned

random = np.random.default_rng(0)
TEXT = [[str(n) for n in np.cumsum(random.integers(1, 4, 8)) % 9] for _ in range(200)]


@pytest.mark.parametrize("order", [2, 3])
def test_a_pruned_model_is_smaller_and_still_sums_to_one(order):
    whole = estimate(TEXT, order)
    lm = pruned(whole, 15)
    assert len(lm.words) + 15 < len(lm.word) < len(whole.word)
    words = np.array([number for word, number in lm.index.items() if word != START])
    states = np.array([lm.start])
    for _ in range(order):
        log_probs, following = advance_each(lm.trie, states, words)
        assert np.exp(log_probs).sum(axis=1) == pytest.approx(1, abs=1e-4)
        states = np.unique(following[:, [lm.words[w].isdigit() for w in words]])
    assert str(perplexity(pruned(whole, 10**6), TEXT)) == str(perplexity(whole, TEXT))
