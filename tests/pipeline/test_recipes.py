"""The built-in recipes, whole, on small synthetic corpora.

Each system is held to the error rate that it was measured to give, in percent.
"""

import logging
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
import tiny
from accuracy import assert_as_measured, error_rates

from senone import pipeline as p
from senone.corpus.utterance import Corpus
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.files import storage
from senone.lang.timit_phones import TO_48
from senone.neural import detectors as learn
from senone.neural.chunks import LabelledSpeech
from senone.synthesis.build import make_timit_disc
from senone.synthesis.cantonese import CHANGES, planter

QUICK = {"training.iterations": "5", "training.gaussians": "500", "tying.leaves": "200"}
SPEECH = p.SyntheticSettings(
    train_speakers=16, train_sentences=10, dev_speakers=2, dev_sentences=4, test_speakers=6,
    test_sentences=6, snr_db=30,
)  # fmt: skip
SMALL = QUICK | {f"synthetic.{name}": str(value) for name, value in vars(SPEECH).items()}
DETECTORS = {"detectors.epochs": "16", "detectors.width": "32", "detectors.learning_rate": "0.03"}
MARGIN = 4  # points; a change of 1% in the dither moves these small systems by up to 3


def untuned(*tasks):
    """Decode the test set alone, with the recipe's own weights."""
    return {f"{task}.tune": "no" for task in tasks} | {f"{task}.sets": "test" for task in tasks}


def assert_systems(rows, measured, margin=MARGIN):
    """The rows of the test set are these systems' and metrics', and about as good."""
    named = {
        f"{s} {metric}": rate for s, rates in measured.items() for metric, rate in rates.items()
    }
    assert_as_measured(error_rates(rows), named, margin)


def row_of(rows, system, set_name, metric):
    (row,) = (r for r in rows if (r["system"], r["set"], r["metric"]) == (system, set_name, metric))
    return row


def test_timit_runs_on_a_partial_disc(tmp_path, data):
    disc = make_timit_disc(data, replace(tiny.SPEECH, train_speakers=16, train_sentences=7))
    labels = {label.name for u in disc.sets["train"] for label in u.phone_labels}
    assert {"h#", "pcl", "q", "dx", "ax-h", "axr", "el", "epi"} <= labels <= TO_48.keys()
    audio = disc.sets["train"][0].audio
    assert audio.read_bytes().startswith(b"NIST_1A") and "~v_past" in disc.lexicon.read_text()

    rows = p.run(p.built_in("timit"), tmp_path, corpus=audio.parents[3], changes=QUICK)
    systems, sets = ("mono", "tri", "lda", "sat"), ("dev", "core", "test")
    assert {(row["system"], row["set"], row["metric"]) for row in rows} == {
        (system, name, metric) for system in systems for name in sets for metric in ("per", "wer")
    }
    measured = {
        "mono": {"per": 18.7, "wer": 16.5},
        "tri": {"per": 19.4, "wer": 13.6},
        "lda": {"per": 21.0, "wer": 16.5},
        "sat": {"per": 13.2, "wer": 5.8},
    }
    assert_systems(rows, measured)
    assert "not comparable" in (tmp_path / "RESULTS.md").read_text()
    scored = (tmp_path / row_of(rows, "sat", "test", "per")["ref"]).read_text()
    assert "_sa1)" not in scored and {"sil", "aa"} <= set(scored.split()) and " cl " not in scored
    curves = {path.stem for path in tmp_path.glob("0[34]*/train/curve-*")}
    phases = "isolated-viterbi isolated-baum-welch plain-silence embedded cloned"
    assert curves == {f"curve-{phase}" for phase in phases.split()}


def test_syllables_and_detectors(tmp_path, data):
    recipe = p.built_in("syllables")
    changes = SMALL | DETECTORS | untuned("decoding", "phones", "syllables")
    changes |= {"mono.decoding.sets": "none", "tying.leaves": "300", "tying.min_count": "80"}
    rows = p.run(recipe, tmp_path, data=data, changes=changes)
    # Another processor changes the detectors as much as another seed does. So these are the means
    # of eight seeds, half of them in bfloat16, and the margin is three of their deviations.
    measured = {
        "tri": {"wer": 18.2, "per": 16.6, "ser": 21.0},
        "syllable": {"wer": 29.9, "ser": 33.7},
        "tri-phonetic": {"wer": 24.9, "per": 24.5, "ser": 29.9},
        "syllable-phonetic": {"wer": 30.0, "ser": 34.6},
    }
    assert_systems(rows, measured, margin=6)
    (report,) = tmp_path.glob("06*/train/detectors.md")
    errors_removed = float(re.search(r"\| manner +\|.*\| +(\S+) \|", report.read_text())[1])
    assert errors_removed > 74.5  # the mean is 80.5

    changes |= {
        "observations.decorrelate": "streams",
        "observations.with_mfcc": "yes",
        "tri-phonetic.emissions.stream_widths": "4,3,3,6,3,11,3,3,39",
        "tri-phonetic.emissions.stream_weights": ".2,.2,.2,.2,.2,.2,.2,.2,1",
    }
    rows = p.run(recipe, tmp_path, data=data, changes=changes, stop=7)
    in_streams = [row for row in rows if "observations.with_mfcc" in row["settings"]]
    assert_systems(in_streams, {"tri-phonetic": {"wer": 16.6, "per": 16.7, "ser": 19.0}}, margin=6)


def test_without_pytorch_the_other_stages_run(tmp_path, data, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "torch", None)
    changes = SMALL | untuned("decoding") | {"phones.sets": "none", "syllables.sets": "none"}
    changes |= {
        "mono.decoding.sets": "none",
        "syllable_models.states": "2",
        "syllable_models.cross_syllable": "no",
        "start.method": "flat",
    }
    with caplog.at_level(logging.WARNING):
        rows = p.run(p.built_in("syllables"), tmp_path, data=data, changes=changes)
    assert_systems(rows, {"tri": {"wer": 18.1}, "syllable": {"wer": 39.5}})
    assert "[neural]" in caplog.text


@pytest.mark.parametrize("architecture", ["recurrent", "convolutional"])
def test_detectors_learn_and_resume_by_epoch(tmp_path, architecture):
    random = np.random.default_rng(0)
    halves = random.integers(80, size=500).repeat(10)
    x = random.normal(size=(80, 6))[halves] + random.normal(0, 0.3, (5000, 6))
    x = x.astype(np.float32)
    speech = LabelledSpeech(FeatureSet.in_memory([x]), FrontEnd.splicing(6, 0), halves)
    settings = p.DetectorSettings(architecture, epochs=2, learning_rate=0.05, width=16)
    for name in "whole", "cut":
        (tmp_path / name).mkdir()
    *_, whole = learn.train_detectors(settings, speech, speech, tmp_path / "whole")
    next(learn.train_detectors(settings, speech, speech, tmp_path / "cut"))
    first, *_, resumed = learn.train_detectors(settings, speech, speech, tmp_path / "cut")
    assert len(first.losses) == 1 and resumed.losses == whole.losses
    assert whole.losses[1] < whole.losses[0]
    (scores,) = learn.log_posteriors(resumed.network(), [x[:33]])
    np.testing.assert_allclose(np.exp(scores).sum(axis=1), 8, rtol=1e-5)


def test_changes_are_planted_at_their_rates():
    random = np.random.default_rng(0)
    bases = ["nei5", "ngo5", "gwok3", "ng5", "dang2", "saang1", "san1", "baa1", "gwai3"]
    sentences = [tuple(random.choice(bases, 10)) for _ in range(2000)]
    plant = planter(sentences, random, 20)
    said = np.concatenate(sentences)
    spoken = np.concatenate([plant(i % 20, text, random) for i, text in enumerate(sentences)])
    for change in CHANGES:
        open_to = np.array([bool(re.search(change.pattern, syllable)) for syllable in said])
        assert (said != spoken)[open_to].mean() == pytest.approx(change.rate, abs=0.035)


def test_cantonese_runs_every_pronunciation_model(tmp_path, data):
    recipe, exp = p.built_in("cantonese"), tmp_path / "exp"
    changes = QUICK | untuned("decoding") | {"refining.rounds": "2", "threshold.gaps": "yes"}
    changes |= {"mono.training.iterations": "12", "decoding.max_active": "1000"}
    for name, (speakers, sentences) in {"train": (20, 8), "dev": (1, 2), "test": (5, 5)}.items():
        changes[f"synthetic.{name}_speakers"] = str(speakers)
        changes[f"synthetic.{name}_sentences"] = str(sentences)
    p.run(recipe, exp, data=data, changes=changes, stop=0)
    corpus = storage.load(next(exp.glob("00*/corpus/corpus.npz")), Corpus)
    sentences = {name: [" ".join(u.words) for u in part] for name, part in corpus.sets.items()}
    lm_text = set(corpus.lm_text.read_text("utf-8").splitlines())
    assert lm_text.isdisjoint(sentences["dev"] + sentences["test"])

    # Eight minutes of speech cannot choose among thousands of words, homophones and all. A bigram
    # that has seen the test sentences makes a task on which a fault in the models would show.
    (tmp_path / "text").write_text("\n".join(sentences["train"] + sentences["test"]), "utf-8")
    changes |= {"lm_text": str(tmp_path / "text"), "vocabulary": "1000"}
    rows = p.run(recipe, exp, data=data, changes=changes)
    measured = {
        "mono": {"cer": 19.8, "wer": 24.3, "ser": 18.6},
        "tri": {"cer": 20.7, "wer": 25.4, "ser": 19.4},
        "pron-lexicon": {"cer": 17.8, "wer": 21.7, "ser": 16.5},
        "pron-sharing": {"cer": 16.1, "wer": 19.6, "ser": 15.3},
        "pron-adaptation": {"cer": 19.0, "wer": 23.3, "ser": 17.8},
        "pron-combined": {"cer": 16.1, "wer": 19.6, "ser": 15.3},
        "tri-as-sharing": {"cer": 19.8, "wer": 24.3, "ser": 19.0},
        "tri-as-combined": {"cer": 20.7, "wer": 25.4, "ser": 19.4},
        "pron-search": {"cer": 17.8, "wer": 21.7, "ser": 16.5},
        "pron-state": {"cer": 17.8, "wer": 21.2, "ser": 16.5},
        "pron-all": {"cer": 15.7, "wer": 19.6, "ser": 14.9},
    }
    assert_systems(rows, measured)
    tri, lexicon, sharing = (
        row_of(rows, system, "test", "cer") for system in ("tri", "pron-lexicon", "pron-sharing")
    )
    assert lexicon["error_rate"] < tri["error_rate"]  # it has found the planted changes
    assert lexicon["pronunciations"] > tri["pronunciations"]
    assert sharing["gaussians"] > tri["gaussians"]
    assert "confusable" in next(exp.glob("06*/analysis/test.md")).read_text()
