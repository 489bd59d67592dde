"""A language model must not have seen the sentences that it is judged on, or else must say so."""

import logging

import pytest

from senone.corpus.utterance import Corpus
from senone.experiment.step import Job
from senone.files import storage
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lm_text import LmText
from senone.scoring.text import Text
from senone.stages.lm import lm_step

LEXICON = Lexicon({word: (Pronunciation((word,)),) for word in "abcd"})
TRANSCRIPTS = {
    "train": {"1": ("a", "b"), "2": ("b", "c")},
    "dev": {"3": ("c", "d"), "4": ("a", "b")},
    "test": {"5": ("d", "a"), "6": ()},
}
EVERYTHING = "a b\nC, D.\nb c\n<s> a b </s>\nd a\n"


@pytest.fixture
def make_lm(tmp_path_factory):
    """Run the step, and return its folder."""

    def make(held_out="", text=EVERYTHING, **changes):
        folder, out = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("lm")
        (folder / "text.txt").write_text(text)
        if held_out:
            (folder / "held-out.txt").write_text(held_out)
        storage.save(folder / "corpus.npz", Corpus("made up", {}, lm_text=folder / "text.txt"))
        storage.save(folder / "lexicon.npz", LEXICON)
        storage.save(folder / "text.npz", Text(TRANSCRIPTS, LEXICON, LEXICON.phones, ()))
        step = lm_step("lm", "bigram", {})
        sections = {**step.settings, "vocabulary": 3, **changes}
        step.run(Job(out, out, dict.fromkeys(step.needs, folder), sections, map, map, None, out))
        return out

    return make


def test_sets_cut_from_train_leave_the_model_of_what_remains(make_lm, caplog):
    with caplog.at_level(logging.INFO):
        filtered = make_lm("test\ndev\n")
    assert "3 sentences" in caplog.text
    assert (filtered / "lm.arpa").read_text() == (make_lm(lm_text="train") / "lm.arpa").read_text()
    assert not (filtered / "notes.txt").exists()


def test_the_sets_of_the_corpus_itself_stay_in_with_a_caveat(make_lm):
    whole = make_lm(vocabulary=4)
    assert "c d" in (whole / "lm.arpa").read_text()
    dev, test = (whole / "notes.txt").read_text().splitlines()
    assert "2 of the transcripts of dev" in dev and "1 of the transcripts of test" in test
    (note,) = (make_lm("dev\n") / "notes.txt").read_text().splitlines()
    assert "of test" in note
    assert not (make_lm(text="b c\nd d\n") / "notes.txt").exists()


def test_a_given_model_may_have_seen_what_was_cut_from_train(make_lm):
    arpa = str(make_lm() / "lm.arpa")
    assert (
        "may have seen the sentences of dev"
        in (make_lm("dev\n", lm=arpa) / "notes.txt").read_text()
    )
    assert not (make_lm(lm=arpa) / "notes.txt").exists()


def test_cantonese_is_compared_whatever_its_spaces(tmp_path):
    reading = (Pronunciation(("I_h", "F_ou")),)
    lexicon = Lexicon(dict.fromkeys(["你", "好", "你好"], reading))
    (tmp_path / "text").write_text("你 好\n好 你\n", "utf-8")
    transcripts = {"train": {}, "dev": {"1": ("你好",)}}
    assert list(LmText(tmp_path / "text", lexicon, transcripts, ["dev"])) == [["好", "你"]]
