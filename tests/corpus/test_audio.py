import numpy as np
import pytest
import soundfile

from senone.corpus.audio import audio_rate, read_audio
from senone.errors import InputError

FORMATS = [
    ("WAV", "PCM_16"),
    ("WAV", "PCM_24"),
    ("WAV", "FLOAT"),
    ("AIFF", "PCM_16"),
    ("NIST", "PCM_16"),
    ("FLAC", "PCM_16"),
    ("OGG", "OPUS"),
    ("OGG", "VORBIS"),
    ("MP3", "MPEG_LAYER_III"),
]


def tone(rate, seconds=1):
    return 0.25 * np.sin(2 * np.pi * 440 * np.arange(rate * seconds) / rate)


@pytest.mark.parametrize("container, coding", FORMATS)
def test_every_format_gives_the_same_level(tmp_path, container, coding):
    path = tmp_path / "é x.WAV"
    soundfile.write(path, tone(16000), 16000, coding, format=container)
    samples = read_audio(path, 16000)
    assert samples.dtype == np.float32 and samples.shape == (16000,)
    assert samples.std() == pytest.approx(8192 / np.sqrt(2), rel=0.05)


@pytest.mark.parametrize("rate", [8000, 44100, 48000])
def test_stereo_is_mixed_down_and_resampled(tmp_path, rate):
    soundfile.write(tmp_path / "a.wav", np.outer(tone(rate), [1.5, 0.5]), rate)
    assert audio_rate(tmp_path / "a.wav") == rate
    error = read_audio(tmp_path / "a.wav", 16000) - 32768 * tone(16000)
    assert np.abs(error[500:-500]).max() < 10


def test_floats_already_on_the_16_bit_scale(tmp_path):
    soundfile.write(tmp_path / "a.wav", 32768 * tone(16000), 16000, "FLOAT")
    assert read_audio(tmp_path / "a.wav", 16000).max() == pytest.approx(8192, rel=0.01)


@pytest.mark.parametrize("container, coding", FORMATS)
def test_truncation_is_noticed(tmp_path, container, coding):
    path = tmp_path / "a.wav"
    noise = np.random.default_rng(0).normal(0, 0.1, 64000)
    soundfile.write(path, noise, 16000, coding, format=container)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="truncated"):
        read_audio(path, 16000)


def test_a_wav_written_to_a_pipe_is_not_truncated(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, tone(16000), 16000)
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = b"\xff" * 4
    path.write_bytes(data)
    assert len(read_audio(path, 16000)) == 16000


@pytest.mark.parametrize(
    "samples, message", [([], "no samples"), ([0, 0], "all zeros"), ([0.1, np.nan], "NaN")]
)
def test_useless_samples(tmp_path, samples, message):
    soundfile.write(tmp_path / "a.wav", np.array(samples, float), 16000, "FLOAT")
    with pytest.raises(InputError, match=message):
        read_audio(tmp_path / "a.wav", 16000)


SHORTEN = (
    b"NIST_1A\n   1024\nchannel_count -i 1\nsample_rate -i 16000\nsample_n_bytes -i 2\n"
    b"sample_byte_format -s2 01\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
).ljust(1024) + b"ajkg" * 99


@pytest.mark.parametrize(
    "data, message",
    [
        (None, "is missing"),
        (b"", "is empty"),
        (b"just some text", "unknown audio format"),
        (SHORTEN, "shorten.*sph2pipe"),
        (b"\0\0\0\x20ftypM4A " + bytes(99), "damaged.*ffmpeg"),
    ],
    ids=["missing", "empty", "text", "shorten", "m4a"],
)
def test_unreadable_files_are_explained(tmp_path, data, message):
    path = tmp_path / "a.wav"
    if data is not None:
        path.write_bytes(data)
    for read in (audio_rate, lambda path: read_audio(path, 16000)):
        with pytest.raises(InputError, match=f"a.wav: .*{message}"):
            read(path)
