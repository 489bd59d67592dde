"""Alternatives, optional words and ids, counted as sclite counts them."""

import random
import re
import shutil
import subprocess

import pytest

from senone.scoring.error_rate import counts_of
from senone.scoring.typed_transcripts import Rules


@pytest.mark.parametrize(
    ("reference", "hypothesis", "result"),
    [
        ("i { am / was } here { uh / @ } now (s-1)", "i was here now (s-1)", "0 errors in 4"),
        ("i @ am (s-1)", "i am (s-1)", "0 errors in 2"),
        ("i (uh) am here (s-1)", "i am here (s-1)", "0 errors in 4"),
        ("i am (S-1)", "i was (s-1)", "1 errors in 2"),
        ("i am here(s-1)", "i am here (s-1)", "0 errors in 3"),
    ],
)
def test_the_command(command, tmp_path, reference, hypothesis, result):
    (tmp_path / "ref").write_text(reference)
    (tmp_path / "hyp").write_text(hypothesis)
    assert result in command("score", "ref", "hyp", cwd=tmp_path)


def test_the_normaliser_scores_too(command, tmp_path):
    (tmp_path / "ref").write_text("a In 1984 [door slams] 20%.\nb 你好")
    (tmp_path / "hyp").write_text("a in nineteen eighty four twenty percent\nb 你 号")
    assert "1 errors in 8" in command("score", "ref", "hyp", "--language", "en", cwd=tmp_path)


def sentence(draw, depth=0):
    words = []
    for _ in range(draw.randint(1, 2 if depth else 6)):
        kind = draw.random()
        if kind < 0.2 and depth < 2:
            ways = [sentence(draw, depth + 1) for _ in range(draw.randint(1, 2))]
            words.append(f"{{ {' / '.join([*ways, draw.choice(['@', 'd'])])} }}")
        else:
            words.append(("({})" if kind > 0.85 else "{}").format(draw.choice("abcd")))
    return " ".join(words)


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sclite: apt-get install sctk")
@pytest.mark.parametrize("optional", [True, False])
def test_random_markup_is_counted_as_by_sclite(tmp_path, optional):
    draw = random.Random(0)
    pairs = [
        (sentence(draw), " ".join(draw.choices("abcd", k=draw.randint(0, 6)))) for _ in range(400)
    ]
    for side, name in enumerate(("ref", "hyp")):
        lines = (f"{pair[side]} (s-{number:03d})\n" for number, pair in enumerate(pairs))
        (tmp_path / name).write_text("".join(lines))
    command = [
        "sctk",
        "sclite",
        "-r",
        "ref",
        "trn",
        "-h",
        "hyp",
        "trn",
        "-i",
        "rm",
        "-o",
        "pra",
        "stdout",
    ] + ["-D"] * optional
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    theirs = [tuple(map(int, row)) for row in re.findall(r"#I\) (\d+) (\d+) (\d+) (\d+)", output)]
    rules = Rules(optional=optional)
    counts = [counts_of(rules.aligned(said.split(), heard.split())) for said, heard in pairs]
    ours = [
        (c.tokens - c.substitutions - c.deletions, c.substitutions, c.deletions, c.insertions)
        for c in counts
    ]
    assert [(pair, a, b) for pair, a, b in zip(pairs, ours, theirs, strict=True) if a != b] == []
