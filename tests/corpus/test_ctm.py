from senone.corpus.ctm import ctm_line
from senone.corpus.utterance import Label


def test_a_line_gives_a_duration_and_any_confidence():
    label = Label(1.25, 2.0, "new york")
    assert ctm_line("call", label) == "call 1 1.250 0.750 new_york\n"
    assert ctm_line("call", label, 0.0) == "call 1 1.250 0.750 new_york 0.000\n"
