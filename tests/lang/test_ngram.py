import gzip
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.errors import InputError
from senone.lang.arpa import read_arpa, write_arpa
from senone.lang.kneser_ney import estimate
from senone.lang.ngram import END, START, perplexity

texts = st.lists(st.lists(st.sampled_from("abcd"), max_size=6), min_size=1, max_size=8)

ARPA = """Free text, which may mention \\data\\
\\data\\
ngram 1=4
ngram 2=2
ngram 3=1

\\1-grams:
-99 <s> -0.5
-0.6 </s>
-0.3 a -0.2
-0.7 b -0.1

\\2-grams:
-0.1 <s> a -0.4
-0.25 a b

\\3-grams:
-0.05 b a b

\\end\\
"""


def textbook_bigram(text, words):
    """Chen and Goodman's formulas, a count at a time."""
    pairs = Counter(p for s in text for p in zip([START, *s], [*s, END], strict=True))

    def interpolate(counts, everything, lower):
        n = Counter(everything.values())
        y = n[1] / (n[1] + 2 * n[2])
        discount = [0] + [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
        total = sum(counts.values())
        freed = sum(discount[min(c, 3)] for c in counts.values()) / total
        return {
            w: (counts[w] - discount[min(counts[w], 3)]) / total + freed * lower[w] for w in words
        }

    continued = Counter(word for _, word in pairs)
    unigram = interpolate(continued, continued, dict.fromkeys(words, 1 / len(words)))
    return lambda h: interpolate(
        Counter({w: c for (before, w), c in pairs.items() if before == h}), pairs, unigram
    )


def test_kneser_ney_matches_the_textbook():
    random = np.random.default_rng(0)
    text = [[f"w{n}" for n in random.zipf(1.3, 9) % 400] for _ in range(300)]
    model = estimate(text, 2)
    after = textbook_bigram(text, [word for word in model.words if word != START])
    for history in (START, "w1", "w7"):
        for word, expected in after(history).items():
            assert math.exp(model.log_probability(word, [history])) == pytest.approx(expected, 1e-5)


@given(texts, st.integers(1, 4), st.lists(st.sampled_from("abcd"), max_size=3))
def test_probabilities_sum_to_one_however_little_text(text, order, history):
    model = estimate(text, order, "abcd")
    total = sum(math.exp(model.log_probability(word, [START, *history])) for word in model.words)
    assert total == pytest.approx(1, abs=1e-5)


@given(texts, st.integers(1, 4))
def test_arpa_round_trip(tmp_path_factory, text, order):
    model, path = estimate(text, order, "abcd"), tmp_path_factory.mktemp("lm") / "lm.arpa"
    write_arpa(path, model)
    held_out = [list("abcdd"), list("ca")]
    expected = perplexity(model, held_out).value
    assert perplexity(read_arpa(path), held_out).value == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize(
    ("history", "word", "log10"),
    [
        ("<s>", "a", -0.1),
        ("<s> a", "b", -0.4 - 0.25),
        ("<s> a", "a", -0.4 - 0.2 - 0.3),
        ("b a", "b", -0.05),  # its prefix is not listed
        ("b", "a", -0.1 - 0.3),
    ],
)
def test_backing_off_by_hand(tmp_path, history, word, log10):
    (tmp_path / "lm.gz").write_bytes(gzip.compress(ARPA.replace("\n", "\r\n").encode("utf-16")))
    log_prob = read_arpa(tmp_path / "lm.gz").log_probability(word, history.split())
    assert log_prob == pytest.approx(log10 * math.log(10), 1e-5)


def test_perplexity_by_hand(tmp_path):
    (tmp_path / "lm").write_text(ARPA)
    measured = perplexity(read_arpa(tmp_path / "lm"), [["a", "b"]])
    assert measured.value == pytest.approx(10 ** ((0.1 + 0.65 + 0.7) / 3), 1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-0.25 a b", "-0.25 a z", "lm:15: uses 'z'"),
        ("-0.25 a b", "-0,25 a b", "lm:15: .* decimal points"),
        ("-0.25 a b", "0.25 a b", "lm:15: .* cannot be a log probability"),
        ("-0.25 a b", "-0.25 <s> a", "lm:15: repeats line 14"),
        ("-0.25 a b\n", "", "lm:13: lists 1 2-grams"),
        ("\\end\\", "", "cut short"),
        ("ngram 3=1", "ngram 3=9000000000", "lm:5: declares more than"),
    ],
)
def test_a_damaged_model_is_refused_by_line(tmp_path, old, new, message):
    (tmp_path / "lm").write_text(ARPA.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_arpa(tmp_path / "lm")
