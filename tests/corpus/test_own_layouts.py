"""The same two speakers' recordings, in each form that people bring."""

import numpy as np
import pytest
import soundfile

from senone.corpus.audio import read_audio
from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.textgrid import textgrid_text
from senone.corpus.utterance import Label
from senone.errors import InputError, collecting

EXPECTED = {("ann", "1_2"): "café, please", ("bo_b", "1_2"): 'it\'s "fine"'}
TSV = 'path\tspeaker\tsentence\nann/1_2.wav\tann\tcafé, please\nbo b/1_2.wav\tbo b\tit\'s "fine"\n'
CSV = 'Audio,Text\nann/1_2.wav,"café, please"\nbo b/1_2.wav,"it\'s ""fine"""\n'
LAYOUTS = {
    "txt": {"ann/1_2.txt": "café,\nplease", "bo b/1_2.TXT": "it’s \"fine\""},
    "lab": {"ann/1_2.lab": "0 5 café,\n5 9 please\n9 12 sil", "bo b/1_2.lab": "it's \"fine\""},
    "tsv": {"train.tsv": TSV},
    "csv": {"list.csv": CSV},
    "csv under a title": {"list.csv": "My list,\n,\n" + CSV + ",\n"},
    "semicolons": {"list.csv": "sep=;\nfile;text\n"
                   "ann\\1_2;café, please\nBO B/1_2.WAV;it's \"fine\""},
    "no header": {"list.csv": "ann/1_2.wav,café, please\nbo b/1_2.wav,it's \"fine\"\n"},
    "kaldi": {
        "wav.scp": "b sox 'bo b/1_2.wav' -t wav -r 16000 - |\n"
        "a /usr/bin/flac -c -d -s ann/1_2.wav |",
        "text": "a café, please\nb it's \"fine\"",
        "utt2spk": "a ann\nb bo_b",
    },
    "htk": {
        "train.scp": "ann/1_2.wav mfc/1.mfc\nbo b/1_2.wav",
        "words.mlf": '#!MLF!#\n"*/ann/1_2.lab"\ncaf\\303\\251,\nplease\n.\n'
        '"*/bo b/1_2.lab"\nit\'s\n\\"fine"\n.\n',
    },
    "cusent": {"train.text": "ann_1_2 café, please\n1_2 it's \"fine\""},
}  # fmt: skip


def corpus(root, files, encoding="utf-8", newline="\n", under=""):
    for speaker in "ann", "bo b":
        (root / under / speaker).mkdir(parents=True)
        soundfile.write(
            root / under / speaker / "1_2.wav",
            np.linspace([0.1, -0.5], [0.3, -0.9], 32_000),
            16_000,
        )
    for name, text in files.items():
        (root / name).write_text(text, encoding, newline=newline)
    return root


def contents(root, reading=None):
    utterances = read_corpus(root, reading).sets["train"]
    assert all(utterance.audio.is_file() for utterance in utterances)
    return {(u.speaker, u.audio.stem): " ".join(u.words) for u in utterances}


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_reads_alike(tmp_path, name, encoding, newline):
    root = corpus(tmp_path, LAYOUTS[name], encoding, newline, "train" * (name == "cusent"))
    assert contents(root) == EXPECTED


def test_a_code_page_is_guessed_or_given(tmp_path):
    root = corpus(tmp_path, {"list.csv": CSV}, "cp1252")
    assert contents(root) == EXPECTED
    assert contents(root, Reading("cp1252")) == EXPECTED


def test_cusent_may_be_in_big5(tmp_path):
    root = corpus(tmp_path, {"train.text": "ann_1_2 我哋 嚟\n"}, "big5hkscs", under="train")
    assert contents(root) == {("ann", "1_2"): "我哋 嚟"}


def test_each_tier_of_a_textgrid_is_a_speaker(tmp_path):
    tiers = {
        "Jo": [Label(0.0, 0.5, 'say "a"'), Label(1.0, 2.0, "b")],
        "Al": [Label(0.25, 1.0, "c")],
    }
    imported = read_corpus(
        corpus(tmp_path, {"ann/1_2.TextGrid": textgrid_text(tiers, 2.0)}, "utf-16")
    )
    assert [(u.speaker, u.start, u.end, u.words) for u in imported.sets["train"]] == [
        ("Al", 0.25, 1.0, ("c",)), ("Jo", 0, 0.5, ("say", '"a"')), ("Jo", 1, 2, ("b",)),
    ]  # fmt: skip
    assert "has no transcript" in imported.skipped["bo_b_1_2"]


def test_kaldi_segments_pick_their_stretch_and_channel(tmp_path):
    files = {
        "wav.scp": "r sph2pipe -f wav -p -c 2 ann/1_2.wav |",
        "segments": "u r 0.5 1.0",
        "text": "u a",
    }
    (u,) = read_corpus(corpus(tmp_path, files)).sets["train"]
    samples = read_audio(u.audio, 16_000, u.start, u.end, u.channel) / 32768
    np.testing.assert_allclose(samples, np.linspace(-0.6, -0.7, 8000), atol=1e-3)
    with pytest.raises(InputError, match="ends at 2.00 s"):
        read_audio(u.audio, 16_000, 1.0, 9.0)


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("touch ran |", "the command 'touch'"),
        ("sox ann/1_2.wav -t wav - | touch ran |", "a pipeline"),
        ("sox $(touch ran) -t wav - |", "a pipeline"),
        ("sox ann/1_2.wav -t wav - speed 0.9 |", "speed 0.9"),
    ],
)
def test_other_commands_are_refused_by_name(tmp_path, monkeypatch, command, named):
    monkeypatch.chdir(
        corpus(tmp_path, {"wav.scp": f"a ann/1_2.wav\nb {command}", "text": "a x\nb y"})
    )
    with pytest.raises(InputError, match=rf"wav\.scp:2: .*{named}"):
        read_corpus(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_every_bad_row_is_collected(tmp_path):
    rows = "audio,text,start\nann/1_2.wav,a,0\nann/1_2.wav,b,0\nx.wav,c,soon\n"
    rows += 'lonely\ny.wav,"open\nz.wav,d,1\n'
    with collecting() as faults:
        read_corpus(corpus(tmp_path, {"list.csv": rows}))
    assert sorted(fault.line for fault in faults) == [3, 4, 5, 6]


def test_audio_past_the_limit_is_refused_from_its_header(tmp_path):
    soundfile.write(tmp_path / "long.flac", np.zeros(13 * 3600 * 4000, np.int16), 4000)
    with pytest.raises(InputError, match="longer than 12 hours"):
        read_audio(tmp_path / "long.flac", 16_000)
