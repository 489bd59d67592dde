"""What each released format stored must open in every later release. Never rewrite `stored/`.

Each folder there is a format version, with a model and an experiment made from three synthetic
utterances.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import senone
from senone.corpus.utterance import Corpus
from senone.decoding.archive import LatticeArchive
from senone.features.analysis import Analysis
from senone.features.store import FeatureSet
from senone.files import storage
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import NgramModel
from senone.reports.page import write_report
from senone.scoring.text import Text
from senone.training.system import System
from senone.training.training_set import Alignments

STORED = Path(__file__).parent / "stored"
VERSIONS = [STORED / str(version) for version in range(1, storage.FORMAT_VERSION + 1)]
KINDS = Alignments, Analysis, Corpus, FeatureSet, LatticeArchive, Lexicon, NgramModel, System, Text


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_model_aligns(folder):
    noise = np.random.default_rng(0).normal(0, 0.1, 16_000)
    alignment = senone.load(folder / "model.senone").align(noise, "Jim bin", rate=16_000)
    assert [phone.text for phone in alignment.phones] == ["JH", "IH", "M", "B", "IH", "N"]


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_experiment_opens_whole(folder, tmp_path):
    exp = shutil.copytree(folder / "exp", tmp_path / "exp")
    kinds = {k.__name__: k for k in KINDS}
    opened = set()
    for path in exp.rglob("*.npz"):
        with np.load(path) as arrays:
            kind = kinds[json.loads(arrays["header"].tobytes())["kind"]]
        opened.add(type(storage.load(path, kind)))
    assert opened == set(KINDS)
    rows = json.loads((exp / "results.json").read_text())
    write_report(exp)
    assert json.loads((exp / "results.json").read_text()) == rows != []
