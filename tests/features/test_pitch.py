import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from senone.features.analysis import Analysis
from senone.features.mfcc import MfccSettings
from senone.features.pitch import pitch_features, track_pitch

PRAAT_SCRIPT = """form Pitch
    sentence File
endform
Read from file: file$
To Pitch: 0.01, 60, 550
frames = Get number of frames
for frame to frames
    time = Get time from frame number: frame
    hertz = Get value in frame: frame, "Hertz"
    appendInfoLine: time, " ", if hertz = undefined then 0 else hertz fi
endfor
"""


def buzz(hertz, rate):
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    return 3000 * sum(np.sin(k * phase) / k for k in range(1, 7)).astype(np.float32)


@pytest.mark.parametrize("rate", [8000, 16_000, 22_050])
@pytest.mark.parametrize(("first", "last"), [(70, 140), (480, 240)])
def test_a_glide_is_followed(rate, first, last):
    times = np.arange(0.05, 0.95, 0.01)
    found = track_pitch(buzz(np.geomspace(first, last, rate), rate), rate, times)
    assert found.hertz == pytest.approx(first * (last / first) ** times, rel=0.01)
    slope = pitch_features(buzz(np.geomspace(first, last, rate), rate), rate, times)[:, 1]
    assert slope.mean() == pytest.approx(np.log(last / first), abs=0.1)


def test_noise_is_unvoiced():
    noise = np.random.default_rng(0).normal(0, 1000, 16_000)
    assert (track_pitch(noise, 16_000, np.arange(0, 1, 0.01)).hertz == 0).mean() > 0.95


@pytest.mark.parametrize("style", ["kaldi", "htk"])
@pytest.mark.parametrize("samples", [0, 399, 400, 5000])
def test_pitch_adds_three_finite_columns_and_leaves_the_cepstra(style, samples):
    plain, pitched = (
        Analysis(16_000, MfccSettings(style, pitch=pitch), "mean").cepstra(np.zeros(samples, "f4"))
        for pitch in (False, True)
    )
    assert pitched.shape == (len(plain), 16) and np.isfinite(pitched).all()
    assert np.array_equal(pitched[:, :13], plain)


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat")
@pytest.mark.parametrize("corpus", ["librispeech-mini", "cantonese-stories"])
def test_it_agrees_with_praat_on_real_speech(corpora, corpus, tmp_path):
    (tmp_path / "pitch.praat").write_text(PRAAT_SCRIPT)
    files, ours, theirs = sorted((corpora / corpus).rglob("*.opus")), [], []
    for file in files[:: len(files) // 20]:
        samples, rate = soundfile.read(file, dtype="int16")
        soundfile.write(tmp_path / "a.wav", samples, rate)
        command = ["praat", "--run", tmp_path / "pitch.praat", tmp_path / "a.wav"]
        lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
        times, hertz = np.loadtxt(lines).T
        ours.append(track_pitch(samples, rate, times).hertz)
        theirs.append(hertz)
    ours, theirs = np.concatenate(ours), np.concatenate(theirs)
    both = (ours > 0) & (theirs > 0)
    voicing, off = ((ours > 0) == (theirs > 0)).mean(), np.abs(ours[both] / theirs[both] - 1)
    print(f"voicing {voicing:.1%}, gross {(off > 0.2).mean():.1%}, median {np.median(off):.2%}")
    assert voicing > 0.87 and (off > 0.2).mean() < 0.03 and np.median(off) < 0.01


def test_no_feature_is_constant_in_a_pause():
    """Each speaker would have another constant, once the mean is taken off."""
    samples = np.concatenate((buzz(np.full(16_000, 120.0), 16_000), np.zeros(32_000)))
    features = pitch_features(samples.astype(np.float32), 16_000, np.arange(0.05, 2.95, 0.01))
    assert (features[120:].std(axis=0) > 0.5).all()
