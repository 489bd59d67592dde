from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from senone.corpus.layouts import read_corpus
from senone.corpus.utterance import Corpus, Label
from senone.errors import InputError
from senone.files import storage

STEM = "TRAIN/DR1/FAAA0/SX1"


def sentence(stem):
    return {
        f"{stem}.WAV": "",
        f"{stem}.PHN": "0 4000 h#\n4000 8000 g\n8000 16000 ow\n",
        f"{stem}.WRD": "4000 16000 go\n",
        f"{stem}.TXT": "0 16000 Go!\n",
    }


@pytest.mark.parametrize("parent", ["", "data/", "TIMIT/"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_each_utterance_once(folder_of, parent, case):
    files = sentence(STEM) | sentence("TRAIN/DR2/MBBB0/SX1") | sentence("TEST/DR1/MCCC0/SX1")
    files |= {f"{STEM}.WAV.wav": "", "TRAIN/DR1/FAAA0/._SX1.PHN": "", "DOC/LEXICON.TXT": ""}
    corpus = read_corpus(folder_of({parent + case(name): text for name, text in files.items()}))
    first, second = corpus.sets["train"]
    assert (first.id, second.id, first.speaker) == ("faaa0_sx1", "mbbb0_sx1", "faaa0")
    assert first.audio.name.lower() == "sx1.wav.wav" and first.words == ("go",)
    assert first.phone_labels[1] == Label(0.25, 0.5, "g")
    assert first.word_labels == (Label(0.25, 1.0, "go"),)
    assert list(corpus.sets) == ["train", "test"]
    assert corpus.lexicon and not corpus.synthetic and not corpus.skipped


def test_a_corpus_can_be_stored(folder_of, tmp_path):
    corpus = read_corpus(folder_of(sentence(STEM)))
    storage.save(tmp_path / "corpus.npz", corpus)
    assert storage.load(tmp_path / "corpus.npz", Corpus) == corpus


def test_a_test_utterance_stays_without_its_audio(folder_of):
    files = sentence(STEM) | {"TEST/DR1/M0/SX2.TXT": "0 9 Stop now.\n"}
    (utterance,) = read_corpus(folder_of(files)).sets["test"]
    assert utterance.words == ("Stop", "now.") and not utterance.audio.exists()


@pytest.mark.parametrize("samples, seconds", [(16000, 2.0), (8000, 1.0)])
def test_labels_of_8_khz_audio(folder_of, samples, seconds):
    root = folder_of(sentence(STEM))
    soundfile.write(root / f"{STEM}.WAV", np.zeros(samples), 8000)
    assert read_corpus(root).sets["train"][0].phone_labels[-1].end == seconds


@pytest.mark.parametrize("line", ["0.25 0.5 g", "4000 g", "4000 8000", "8000 4000 g"])
def test_faults_are_located(folder_of, line):
    with pytest.raises(InputError, match="SX1.PHN:2:"):
        read_corpus(folder_of(sentence(STEM) | {f"{STEM}.PHN": f"0 4000 h#\n{line}\n"}))


@given(st.text("01 \t\na-"), st.sampled_from(["PHN", "WRD", "TXT"]))
def test_any_labels_are_read_or_refused(folder_of, text, kind):
    with suppress(InputError):
        read_corpus(folder_of({f"{STEM}.WAV": "", f"{STEM}.{kind}": text}))
