import shutil

import pytest
import tiny

from senone.synthesis import SyntheticSettings, make_synthetic


@pytest.fixture(scope="session")
def speech(data):
    return make_synthetic(data, tiny.SPEECH)


@pytest.fixture(scope="session")
def folder_of():
    """Copy utterances into a folder of speakers, with a .txt beside each recording."""

    def write(root, utterances):
        for u in utterances:
            (root / u.speaker).mkdir(parents=True, exist_ok=True)
            shutil.copy(u.audio, root / u.speaker / f"{u.audio.stem}.wav")
            (root / u.speaker / f"{u.audio.stem}.txt").write_text(
                " ".join(u.words).capitalize() + "."
            )
        return root

    return write


@pytest.fixture(scope="session")
def model(command, made_once, data, folder_of):
    """A speaker-adaptive model of the demo's training speech, from its words alone."""
    corpus = make_synthetic(data, SyntheticSettings())

    def train(root):
        folder_of(root / "corpus", corpus.sets["train"])
        command(
            "train",
            root / "corpus",
            "--lexicon",
            corpus.lexicon,
            "-o",
            root / "m.senone",
            "--from",
            "none",
        )

    return made_once("model", train) / "m.senone", corpus
