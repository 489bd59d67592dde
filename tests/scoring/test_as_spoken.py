import pytest

from senone import SenoneError
from senone.lang.cantonese import CantoneseWords
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.scoring.as_spoken import read_as_spoken
from senone.scoring.text import Labels

BASEFORMS = Labels({"a": ("你",), "b": ("你",)}, Lexicon({"你": (Pronunciation(("I_n", "F_ei")),)}))


def read(tmp_path, text):
    (tmp_path / "said.txt").write_text(text, "utf-8")
    return read_as_spoken(tmp_path / "said.txt", CantoneseWords.romanisation, BASEFORMS, False)


def test_a_line_replaces_its_utterance_alone_and_the_rest_is_noted(tmp_path, caplog):
    caplog.set_level("INFO", "senone")
    labels = read(tmp_path, "a lei5\ntest-1 nei5\n")
    phones = {u: labels.lexicon.entries[w][0].phones for u, (w,) in labels.transcripts.items()}
    assert phones == {"a": ("I_l", "F_ei"), "b": ("I_n", "F_ei")}
    assert "test-1" in caplog.text and "train on their baseforms" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"), [("a lei5\nb xqz\n", r"2.*not Jyutping"), ("c lei5\n", "no training")]
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    with pytest.raises(SenoneError, match=message):
        read(tmp_path, text)
