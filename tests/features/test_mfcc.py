import tracemalloc
from dataclasses import replace

import kaldi_native_fbank as knf
import librosa
import numpy as np
import pytest
from scipy.signal import lfilter

from senone.errors import SenoneError
from senone.features.analysis import Analysis
from senone.features.mfcc import MfccSettings, mfcc

STYLES = ["kaldi", "htk", "librosa"]


def sound(rate, seconds=3.0, seed=0):
    """Coloured noise and a tone that swell and fade, on a DC offset."""
    time = np.arange(int(rate * seconds)) / rate
    noise = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=len(time)))
    swell = 1.02 + np.sin(2 * np.pi * 3 * time)
    return (swell * (400 * noise + 2000 * np.sin(2 * np.pi * 440 * time)) + 700).astype(np.float32)


def run_oracle(computer, samples, rate):
    computer.accept_waveform(rate, samples.tolist())
    computer.input_finished()
    return np.array([computer.get_frame(t) for t in range(computer.num_frames_ready)])


def oracle_options(kind, rate):
    options = kind()
    options.frame_opts.samp_freq = rate
    options.frame_opts.dither = 0
    options.mel_opts.num_bins = 23
    return options


@pytest.mark.parametrize("energy", [False, True])
@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 48000])
def test_kaldi_style_matches_kaldi(rate, energy):
    options = oracle_options(knf.MfccOptions, rate)
    options.use_energy = energy
    expected = run_oracle(knf.OnlineMfcc(options), sound(rate), rate)
    actual = mfcc(sound(rate), rate, MfccSettings(energy=energy, dither=0))
    assert actual.dtype == np.float32
    np.testing.assert_allclose(actual, expected, atol=3e-3)


def test_every_setting_means_what_it_does_in_kaldi():
    options = oracle_options(knf.MfccOptions, 16000)
    options.use_energy, options.num_ceps = False, 20
    options.frame_opts.frame_length_ms, options.frame_opts.frame_shift_ms = 32, 12.5
    options.mel_opts.num_bins, options.mel_opts.low_freq, options.mel_opts.high_freq = 40, 130, 6800
    settings = MfccSettings(
        channels=40, cepstra=20, window_ms=32, shift_ms=12.5, low_hz=130, high_hz=6800, dither=0
    )
    expected = run_oracle(knf.OnlineMfcc(options), sound(16000), 16000)
    np.testing.assert_allclose(mfcc(sound(16000), 16000, settings), expected, atol=3e-3)


@pytest.mark.parametrize("energy", [False, True])
@pytest.mark.parametrize("rate", [8000, 16000])
def test_htk_style_matches_a_magnitude_filter_bank_and_htks_dct(rate, energy):
    # The oracle's MFCCs are always of the power spectrum, so start from its filter bank.
    options = oracle_options(knf.FbankOptions, rate)
    options.frame_opts.window_type, options.frame_opts.remove_dc_offset = "hamming", False
    options.mel_opts.num_bins, options.mel_opts.low_freq = 26, 0
    options.use_power, options.use_energy = False, True
    bank = run_oracle(knf.OnlineFbank(options), sound(rate), rate)
    i, j = np.arange(13), np.arange(1, 27)[:, None]
    expected = np.sqrt(2 / 26) * bank[:, 1:] @ np.cos(np.pi * i / 26 * (j - 0.5))
    expected *= 1 + 11 * np.sin(np.pi * i / 22)
    if energy:
        expected[:, 0] = bank[:, 0]
    actual = mfcc(sound(rate), rate, MfccSettings(style="htk", energy=energy, dither=0))
    np.testing.assert_allclose(actual, expected, atol=3e-3)


@pytest.mark.parametrize(
    ("rate", "seconds", "ours", "theirs"),
    [
        (16000, 3, {}, {"n_fft": 400, "hop_length": 160}),
        (22050, 3, {}, {"n_fft": 551, "hop_length": 220}),
        (8000, 45, {}, {"n_fft": 200, "hop_length": 80}),  # more than one block
        (
            16000,
            3,
            {"channels": 64, "cepstra": 20, "window_ms": 32, "shift_ms": 8, "low_hz": 90},
            {"n_mels": 64, "n_mfcc": 20, "n_fft": 512, "hop_length": 128, "fmin": 90},
        ),
        (16000, 3, {"high_hz": 7000}, {"n_fft": 400, "hop_length": 160, "fmax": 7000}),
    ],
)
def test_librosa_style_matches_librosa(rate, seconds, ours, theirs):
    samples = sound(rate, seconds)
    samples[-rate // 2 :] = 0  # which meets librosa's floor
    theirs = {"n_mfcc": 13, "n_mels": 40} | theirs
    expected = librosa.feature.mfcc(y=samples / 32768, sr=rate, **theirs).T
    actual = mfcc(samples, rate, MfccSettings(style="librosa", dither=0, **ours))
    assert actual.dtype == np.float32
    np.testing.assert_allclose(actual, expected, atol=2e-4)


@pytest.mark.parametrize("energy", [False, True])
@pytest.mark.parametrize("style", STYLES)
def test_the_clock_puts_a_burst_where_it_was(style, energy):
    settings = MfccSettings(style=style, energy=energy, dither=0)
    clock, time = Analysis(16000, settings, "none").clock, np.arange(16000) / 16000
    for centre in 0.301, 0.504, 0.709:
        if energy:
            burst = 9000 * np.exp(-(((time - centre) / 0.008) ** 2)) * np.sin(12000 * time)
        else:  # C0 is the mean level of the channels, so it needs a click, which fills them all.
            burst = 9000.0 * (np.arange(16000) == round(centre * 16000))
        loudest = int(mfcc(burst, 16000, settings)[:, 0].argmax())
        assert clock.boundary(loudest) < centre < clock.boundary(loudest + 1)
        assert clock.frame_at(np.array([clock.boundary(loudest)])) == [loudest]


@pytest.mark.parametrize(("length", "frames"), [(0, 0), (1, 1), (159, 1), (160, 2)])
def test_centred_frames_cover_even_the_shortest_audio(length, frames):
    cepstra = mfcc(sound(16000)[:length], 16000, MfccSettings(style="librosa"))
    assert cepstra.shape == (frames, 13)


@pytest.mark.parametrize(("length", "frames"), [(0, 0), (399, 0), (400, 1), (559, 1), (560, 2)])
def test_only_whole_frames_count(length, frames):
    assert mfcc(sound(16000)[:length], 16000, MfccSettings()).shape == (frames, 13)


@pytest.mark.parametrize("dither", [0, 1])
@pytest.mark.parametrize("energy", [False, True])
@pytest.mark.parametrize("style", STYLES)
def test_digital_silence_is_finite(style, energy, dither):
    settings = MfccSettings(style=style, energy=energy, dither=dither)
    cepstra = mfcc(np.zeros(8000, np.float32), 16000, settings)
    assert np.isfinite(cepstra).all()
    assert not dither or cepstra.std(axis=0).min() > 0.01


def test_dither_is_the_standard_deviation_of_the_noise():
    cepstra = mfcc(np.zeros(48000, np.float32), 16000, MfccSettings(energy=True, dither=3))
    assert np.exp(cepstra[:, 0]).mean() / 400 == pytest.approx(9, rel=0.03)


def test_dither_depends_on_the_samples_alone_and_leaves_them_unchanged():
    samples, settings = sound(16000).round(), MfccSettings()
    first = mfcc(samples, 16000, settings)
    mfcc(sound(16000, seed=1), 16000, settings)
    np.testing.assert_array_equal(samples, sound(16000).round())
    np.testing.assert_array_equal(mfcc(samples.astype(np.int16), 16000, settings), first)
    assert not np.array_equal(mfcc(samples, 16000, replace(settings, dither=0)), first)


def test_working_memory_is_small_beside_a_long_recording():
    samples = np.zeros(16000 * 300, np.float32)
    tracemalloc.start()
    try:
        cepstra = mfcc(samples, 16000, MfccSettings())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak - cepstra.nbytes < samples.nbytes / 4


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("style", "sphinx"),
        ("channels", 0),
        ("cepstra", 0),
        ("cepstra", 24),
        ("window_ms", float("nan")),
        ("shift_ms", 0),
        ("shift_ms", 30),
        ("low_hz", -1),
        ("high_hz", 10),
        ("dither", -1),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(SenoneError, match=rf"features\.{name} must be .*, not {value!r}"):
        MfccSettings(**{name: value})


@pytest.mark.parametrize(
    ("name", "value"), [("high_hz", 7600), ("low_hz", 4000), ("channels", 200), ("shift_ms", 0.01)]
)
def test_a_setting_that_does_not_suit_the_rate_is_named(name, value):
    with pytest.raises(SenoneError, match=rf"features\.{name}"):
        mfcc(sound(8000), 8000, MfccSettings(**{name: value}))


def test_stereo_is_refused():
    with pytest.raises(SenoneError, match="mono"):
        mfcc(np.zeros((8000, 2), np.float32), 16000, MfccSettings())
