"""The settings that say how a corpus's files are read."""

import numpy as np
import pytest
import soundfile
from settings.lab import Effect, Lab, table

from senone import pipeline as p
from senone.corpus.layouts import read_corpus


def tables(files):
    soundfile.write(files / "a.wav", np.random.default_rng(0).normal(0, 0.1, (8000, 2)), 16_000)
    header = "id\taudio\ttier\tsentence\tgloss\n"
    (files / "train.tsv").write_text(header + "1\ta.wav\tAnn\tone\tuno\n2\ta.wav\tBo\ttwo\tdos\n")
    (files / "more.tsv").write_text(header + "3\ta.wav\tAnn\tthree\ttres\n")
    return p.Recipe(
        p.data(lambda data: files, p.HoldOut(0.0), more_training=[str(files / "more.tsv")])
    )


def words(trial):
    return [word for utterance in trial.corpus.sets["train"] for word in utterance.words]


EFFECTS = table(
    Lab("tables", tables),
    "data",
    Effect("reading.sets=more", words, ["three", "three"]),
    Effect("reading.tiers=Bo", words, ["two", "three"]),
    Effect("reading.columns=id,audio,speaker,-,text", words, ["uno", "dos", "three"]),
    Effect(
        "reading.channels=Ann=2,Bo=1",
        lambda trial: [u.channel for u in trial.corpus.sets["train"]],
        [1, 0, None],
    ),
    Effect("more_training={files}/train.tsv", words, ["one", "two", "one", "two"]),
)


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_effect(check, effect):
    check(effect)


def test_one_tier_may_have_two_speakers_whose_like_names_are_noted(tmp_path, caplog):
    caplog.set_level("INFO", "senone")
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.1, 48_000), 16_000)
    (tmp_path / "a.tsv").write_text("S1\tANN\t0.5\t1.5\tone two\nS1\tAnn\t2.0\t2.9\tand three\n")
    assert [u.speaker for u in read_corpus(tmp_path).sets["train"]] == ["ANN", "Ann"]
    assert "ANN and Ann" in caplog.text
