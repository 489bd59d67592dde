"""Other toolkits' corpora and other recorders' files, read as their own tools read them."""

import av
import numpy as np
import pytest
import soundfile
from people import read, said, write_files

from senone.corpus.audio import read_audio
from senone.errors import InputError
from senone.lang.arpa import read_arpa

STEREO = np.random.default_rng(0).normal(0, 0.1, (16_000, 2))


def kaldi(name, *ids):
    lines = {"wav.scp": "{} a.wav\n", "text": "{} one\n"}
    return {f"{name}/{file}": "".join(map(line.format, ids)) for file, line in lines.items()}


def test_kaldis_sets_are_found_or_chosen(tmp_path):
    files = kaldi("train_clean_5", "a", "b") | kaldi("train_500short", "a") | {"a.wav": None}
    files |= kaldi("test", "c") | kaldi("test_hires", "c") | kaldi("train_clean_5_sp", "d")
    corpus, notes = read(write_files(tmp_path / "data", files).parent)
    assert {name: [u.id for u in us] for name, us in corpus.sets.items()} == {
        "train": ["a", "b"], "test": ["c"],
    }  # fmt: skip
    assert "test_hires" in notes
    corpus, _ = read(tmp_path / "data", sets=("train_500short", "dev=test_hires"))
    assert {name: len(members) for name, members in corpus.sets.items()} == {"train": 1, "dev": 1}


@pytest.mark.parametrize(
    ("source", "segment", "end", "channel"),
    [
        ("a.wav", "0.5 1.5", 1.5, 0),
        ("a.wav", "0.5 -1.0 1", None, 1),
        ("ffmpeg -v 8 -i a.wav -ar 16000 -ac 1 -f wav - |", "0.5 -1", None, None),
        ("/usr/bin/ffmpeg -i a.wav -map_channel 0.0.1 -f wav pipe:1 |", "0.5 1", 1, 1),
        ("sox a.wav -r 8000 -t wav - downsample |", "0.5 1", 1, 0),
        ("sox a.wav -r 8000 -c 1 -t wav - downsample 2 |", "0.5 1", 1, None),
    ],
)
def test_kaldis_segments_and_commands(tmp_path, source, segment, end, channel):
    files = {"wav.scp": f"r {source}", "segments": f"u r {segment}", "text": "u one"}
    (u,) = read(write_files(tmp_path, {**files, "a.wav": STEREO}))[0].sets["train"]
    assert (u.audio.name, u.start, u.end, u.channel) == ("a.wav", 0.5, end, channel)


def test_an_ffmpeg_line_that_cuts_is_refused(tmp_path):
    files = {"wav.scp": "r ffmpeg -i a.wav -ss 1 -f wav - |", "text": "r one", "a.wav": STEREO}
    with pytest.raises(InputError, match="cannot imitate.*-ss"):
        read(write_files(tmp_path, files))


@pytest.mark.parametrize("place", ["", "DOC/", "data/", "data/doc/", None])
def test_timits_dictionary_is_found_or_its_absence_is_said(tmp_path, place):
    sentence = "data/TRAIN/DR1/FCJF0/SX1"
    files = {f"{sentence}.WAV": None, f"{sentence}.TXT": "0 4000 One."}
    files |= {} if place is None else {f"{place}TIMITDIC.TXT": "one /w ah1 n/"}
    corpus, notes = read(write_files(tmp_path, files))
    assert corpus.lexicon == (None if place is None else tmp_path / f"{place}TIMITDIC.TXT")
    assert ("Found no TIMITDIC.TXT" in notes) == (place is None)


@pytest.mark.parametrize("also_in_train", ["", "b2 二\n"])
def test_cusents_dev_text_needs_no_folder(tmp_path, also_in_train):
    files = {"train.text": f"a1 一\n{also_in_train}", "dev.text": "b2 二\n"}
    corpus, _ = read(write_files(tmp_path, files | {"train/a/1.wav": None, "train/b/2.wav": None}))
    assert (said(corpus), said(corpus, "dev")) == ([("a", 0, None, "一")], [("b", 0, None, "二")])
    assert corpus.sets["dev"][0].audio.exists() and not corpus.skipped


def test_irstlms_intermediate_form_is_refused_by_name(tmp_path):
    text = "iARPA\n\n\\data\\\nngram 1=2\n\n\\1-grams:\n-1 <s>\n-1 </s>\n\n\\end\\\n"
    with pytest.raises(InputError, match="lm:1: .*iARPA.*compile-lm"):
        read_arpa(write_files(tmp_path, {"lm": text}) / "lm")


def test_a_header_of_two_hertz_is_refused(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.ones(64_000, np.int16), 2)
    with pytest.raises(InputError, match="sample rate of 2 Hz"):
        read_audio(tmp_path / "a.wav", 16_000)


def encode(path, codec, samples, with_picture):
    with av.open(str(path), "w") as container:
        sound = container.add_stream(codec, rate=48_000, layout="mono")
        if with_picture:
            video = container.add_stream("mpeg4", rate=5, width=32, height=32)
            for _ in range(20):
                picture = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
                container.mux(video.encode(picture))
            container.mux(video.encode())
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "fltp", "mono")
        frame.sample_rate, frame.pts = 48_000, 0
        container.mux([*sound.encode(frame), *sound.encode()])


@pytest.mark.parametrize(
    ("name", "codec", "with_picture"),
    [("a.m4a", "aac", 0), ("a.mp4", "aac", 1), ("a.webm", "libopus", 0), ("a.mkv", "flac", 1)],
)
def test_a_container_keeps_its_times(tmp_path, name, codec, with_picture):
    time = np.arange(4 * 48_000) / 48_000
    beep = 0.5 * np.sin(2 * np.pi * 440 * time) * ((time >= 2.5) & (time < 3))
    (tmp_path / "ann").mkdir()
    encode(tmp_path / "ann" / name, codec, beep + 1e-3 * np.sin(999 * time), with_picture)
    (u,) = read(write_files(tmp_path, {"ann/a.txt": "one"}))[0].sets["train"]
    for start, end in (0.0, None), (2.0, 3.5):
        loud = np.flatnonzero(np.abs(read_audio(u.audio, 16_000, start, end)) > 8000) / 16_000
        assert start + loud[[0, -1]] == pytest.approx([2.5, 3], abs=0.005)

    u.audio.write_bytes(u.audio.read_bytes()[: u.audio.stat().st_size // 2])
    with pytest.raises(InputError, match="truncated"):
        read_audio(u.audio, 16_000)
