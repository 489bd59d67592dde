from senone.corpus.mlf import MLF_HEADER, ScoredPhone, mlf_entry, read_mlf
from senone.corpus.textgrid import read_tiers, textgrid_text
from senone.corpus.utterance import Label


def test_an_mlf_fills_gaps_with_silence_and_gives_back_its_words(tmp_path):
    phones = [ScoredPhone(Label(0.1, 0.2, "AH"), 0.5, "'em"), ScoredPhone(Label(0.2, 0.3, "M"), 1)]
    text = MLF_HEADER + mlf_entry("a", phones, 0.5)
    assert text.splitlines()[2:] == [
        "0 1000000 sil 1.000",
        "1000000 2000000 AH 0.500 \\'em",
        "2000000 3000000 M 1.000",
        "3000000 5000000 sil 1.000",
        ".",
    ]
    (tmp_path / "a.mlf").write_text(text)
    assert read_mlf(tmp_path / "a.mlf") == {"a": ("'em",)}


def test_a_textgrid_cuts_overlaps_and_outlasts_its_labels(tmp_path):
    labels = [Label(0.0, 1.5, "a"), Label(1.0, 1.0, "of no length"), Label(1.0, 3.0, "b")]
    (tmp_path / "grid").write_text(textgrid_text({"words": labels}, 2.0))
    assert read_tiers(tmp_path / "grid") == {"words": [Label(0, 1, "a"), Label(1, 3, "b")]}
