import random
import re
import shutil
import subprocess

import jiwer
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from senone.errors import InputError
from senone.scoring.alignment import aligned_pairs
from senone.scoring.error_rate import ErrorCounts, count_errors, score
from senone.scoring.significance import bootstrap_interval, paired_test
from senone.scoring.trn import read_transcripts, write_trn

sentences = st.lists(st.sampled_from("abcd"), min_size=1, max_size=12)


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sclite: apt-get install sctk")
def test_counts_match_sclite(tmp_path):
    draw = random.Random(0)
    said, heard = (
        {f"s_{i}": draw.choices("abcde", k=draw.randint(least, 14)) for i in range(1500)}
        for least in (1, 0)
    )
    write_trn(tmp_path / "ref", said)
    write_trn(tmp_path / "hyp", heard)
    command = "sctk sclite -r ref trn -h hyp trn -i spu_id -o pralign stdout"
    output = subprocess.check_output(command.split(), cwd=tmp_path, text=True)
    theirs = re.findall(r"id: \((\S+)\)\nScores: \(#C #S #D #I\) \d+ (\d+) (\d+) (\d+)", output)
    expected = {name: ErrorCounts(*map(int, counts), len(said[name])) for name, *counts in theirs}
    assert score(said, heard) == expected


@given(sentences, sentences)
def test_an_alignment_spells_both_sides_and_costs_no_more_than_jiwers(said, heard):
    pairs = aligned_pairs(said, heard)
    assert [a for a, _ in pairs if a] == said and [b for _, b in pairs if b] == heard
    ours, theirs = count_errors(said, heard), jiwer.process_words(" ".join(said), " ".join(heard))
    costs = [4 * c.substitutions + 3 * (c.deletions + c.insertions) for c in (ours, theirs)]
    assert costs[0] <= costs[1]
    assert ours.errors >= theirs.substitutions + theirs.deletions + theirs.insertions


def test_a_missing_hypothesis_is_all_errors():
    assert score({"u": ["a", "b"]}, {}) == {"u": ErrorCounts(0, 2, 0, 2)}


def test_the_interval_is_near_the_binomial_one_for_single_words():
    counts = [ErrorCounts(int(i < 200), 0, 0, 1) for i in range(1000)]
    expected = 100 * np.array(binomtest(200, 1000).proportion_ci())
    assert bootstrap_interval(counts) == pytest.approx(expected, abs=0.25)


def test_the_paired_test_is_the_sign_test_for_single_words():
    first = [ErrorCounts(int(i < 19), 0, 0, 1) for i in range(30)]
    second = [ErrorCounts(int(i >= 19), 0, 0, 1) for i in range(30)]
    assert paired_test(first, second) == pytest.approx(binomtest(19, 30).pvalue, abs=0.015)


@pytest.mark.parametrize("text", ["<s> a b </s> (u1)\n(u2 -31)\n", "u1 a b\r\nu2\r\n"])
def test_both_forms_of_transcript_are_read(tmp_path, text):
    (tmp_path / "t").write_text(text)
    assert read_transcripts(tmp_path / "t") == {"u1": ("a", "b"), "u2": ()}


@pytest.mark.parametrize("text", ["a (u1)\nb (u2)\nc\n", "u1 a\nu2 b\nu1 c\n"])
def test_a_missing_or_repeated_id_is_refused_by_line(tmp_path, text):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match="t:3: "):
        read_transcripts(tmp_path / "t")
