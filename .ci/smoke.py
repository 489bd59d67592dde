"""A short check of an installed senone, which puts each required package to work.

Commands run in this process, so that each kernel is compiled or loaded only once.
"""

import io
import os
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import numpy as np
import typer.main

from senone.commands import app
from senone.corpus.textgrid import read_tiers
from senone.errors import SenoneError
from senone.features.mfcc import MfccSettings, mfcc
from senone.files.text import read_lines
from senone.synthesis import SyntheticSettings, make_synthetic

SPEECH = SyntheticSettings(
    train_speakers=4, train_sentences=12, dev_speakers=0, test_speakers=0, snr_db=30
)


def senone(*arguments: str | os.PathLike[str]) -> str:
    """Run a command, and return what it printed."""
    words = [str(argument) for argument in arguments]
    print("senone", *words, flush=True)
    with redirect_stdout(io.StringIO()) as output:
        status = app(words, prog_name="senone", standalone_mode=False)
    assert not status, output.getvalue()
    return output.getvalue()


def check_help() -> None:
    assert senone("--version").startswith("senone ")
    overview = senone("--help")
    for command in typer.main.get_command(app).commands:
        assert command in overview
        assert f"senone {command}" in senone(command, "--help")


def check_train_align_transcribe() -> None:
    utterances = make_synthetic(Path("data"), SPEECH).sets["train"]
    for number, utterance in enumerate(utterances):
        stem = Path("recordings", utterance.speaker, str(number))
        stem.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(utterance.audio, stem.with_suffix(".wav"))
        stem.with_suffix(".txt").write_text(" ".join(utterance.words))

    senone("train", "recordings", "--lexicon", "cmudict", "-o", "model.senone")

    senone("align", "model.senone", "recordings", "-o", "aligned")
    grids = list(Path("aligned").rglob("*.TextGrid"))
    assert len(grids) == len(utterances) and read_tiers(grids[0])

    speaker = utterances[0].speaker
    said = [word for u in utterances if u.speaker == speaker for word in u.words]
    heard = senone("transcribe", "model.senone", Path("recordings", speaker)).upper().split()
    assert sum(word in heard for word in said) > 0.9 * len(said), heard


def check_librosa() -> None:
    noise = np.random.default_rng(0).normal(0, 1000, 16000).astype(np.float32)
    assert mfcc(noise, 16000, MfccSettings(style="librosa")).shape == (101, 13)


def check_matplotlib() -> None:
    from matplotlib.figure import Figure

    figure = Figure()
    figure.subplots().set_title("$x^2$")
    figure.savefig("figure.png")


def check_charset_normalizer() -> None:
    path = Path("russian.txt")
    path.write_bytes(("Это обычный русский текст, но он не в Юникоде.\n" * 5).encode("cp1251"))
    try:
        text = str(list(read_lines(path)))
    except SenoneError as error:
        text = str(error)
    assert "русский" in text or "cp1251" in text, text


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        check_help()
        check_charset_normalizer()
        check_matplotlib()
        check_train_align_transcribe()
        check_librosa()
    print(f"The smoke test passed in {sys.prefix}.")
