"""The built-in recipes, whole, on small synthetic corpora."""

import logging
import re
import sys

import numpy as np
import pytest
import tiny

from senone import pipeline as p
from senone.corpus.utterance import Corpus
from senone.files import storage
from senone.lang.timit_phones import TO_48
from senone.neural import detectors as learn
from senone.synthesis.build import make_timit_disc
from senone.synthesis.cantonese import CHANGES, planter

QUICK = {"training.iterations": "4", "training.gaussians": "500", "tying.leaves": "200"}
UNTUNED = {f"{task}.tune": "no" for task in ("decoding", "phones", "syllables")}
SMALL = UNTUNED | QUICK | {f"synthetic.{k}": str(v) for k, v in vars(tiny.SPEECH).items()}
DETECTORS = {"detectors.epochs": "6", "detectors.width": "32", "detectors.learning_rate": "0.02"}


def run(name, exp, data, changes, **options):
    recipe = p.built_in(name)
    rows = p.run(recipe, exp, data=data, changes=changes, **options)
    return {(row["system"], row["set"], row["metric"]): row for row in rows}


def test_timit_runs_on_a_partial_disc(tmp_path, data):
    disc = make_timit_disc(data, tiny.SPEECH)
    labels = {label.name for u in disc.sets["train"] for label in u.phone_labels}
    assert {"h#", "pcl", "q", "dx", "ax-h", "axr", "el", "epi"} <= labels <= TO_48.keys()
    audio = disc.sets["train"][0].audio
    assert audio.read_bytes().startswith(b"NIST_1A") and "~v_past" in disc.lexicon.read_text()

    rows = run("timit", tmp_path, data, QUICK, corpus=audio.parents[3])
    systems, sets = ("mono", "tri", "lda", "sat"), ("dev", "core", "test")
    assert rows.keys() == {(a, b, c) for a in systems for b in sets for c in ("per", "wer")}
    assert rows["sat", "core", "per"]["error_rate"] < 60
    assert "not comparable" in (tmp_path / "RESULTS.md").read_text()
    scored = (tmp_path / rows["sat", "test", "per"]["ref"]).read_text()
    assert "_sa1)" not in scored and {"sil", "aa"} <= set(scored.split()) and " cl " not in scored
    curves = {path.stem for path in tmp_path.glob("0[34]*/train/curve-*")}
    phases = "isolated-viterbi isolated-baum-welch plain-silence embedded cloned"
    assert curves == {f"curve-{phase}" for phase in phases.split()}


def test_syllables_and_detectors(tmp_path, data):
    rows = run("syllables", tmp_path, data, SMALL | DETECTORS)
    assert {(system, metric) for system, _, metric in rows} == {
        (system + kind, metric)
        for system, metrics in (("tri", "per ser wer"), ("syllable", "ser wer"))
        for kind in ("", "-phonetic")
        for metric in metrics.split()
    }
    assert max(rows[system, "test", "wer"]["error_rate"] for system in ("tri", "syllable")) < 70
    (report,) = tmp_path.glob("06*/train/detectors.md")
    assert float(re.search(r"\| manner +\|.*\| +(\S+) \|", report.read_text())[1]) > 0

    streams = {"observations.decorrelate": "streams", "observations.with_mfcc": "yes"}
    streams["tri-phonetic.emissions.stream_widths"] = "4,3,3,6,3,11,3,3,39"
    streams["tri-phonetic.emissions.stream_weights"] = ".2,.2,.2,.2,.2,.2,.2,.2,1"
    rows = run("syllables", tmp_path, data, SMALL | DETECTORS | streams, stop=7)
    assert rows["tri-phonetic", "test", "wer"]["error_rate"] < 80


def test_without_pytorch_the_other_stages_run(tmp_path, data, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "torch", None)
    changes = SMALL | {
        "syllable_models.states": "2",
        "syllable_models.cross_syllable": "no",
        "start.method": "flat",
    }
    with caplog.at_level(logging.WARNING):
        rows = run("syllables", tmp_path, data, changes)
    assert {system for system, _, _ in rows} == {"tri", "syllable"}
    assert "pip install '.[neural]'" in caplog.text


@pytest.mark.parametrize("architecture", ["recurrent", "convolutional"])
def test_detectors_learn_and_resume_by_epoch(tmp_path, architecture):
    random = np.random.default_rng(0)
    halves = random.integers(80, size=500).repeat(10)
    x = random.normal(size=(80, 6))[halves] + random.normal(0, 0.3, (5000, 6))
    speech = learn.Labelled(x.astype(np.float32), halves)
    settings = p.DetectorSettings(architecture, epochs=2, learning_rate=0.05, width=16)
    for name in "whole", "cut":
        (tmp_path / name).mkdir()
    *_, whole = learn.train_detectors(settings, speech, speech, tmp_path / "whole")
    next(learn.train_detectors(settings, speech, speech, tmp_path / "cut"))
    first, *_, resumed = learn.train_detectors(settings, speech, speech, tmp_path / "cut")
    assert len(first.losses) == 1 and resumed.losses == whole.losses
    assert whole.losses[1] < whole.losses[0]
    (scores,) = learn.log_posteriors(resumed.network(), [speech.observations[:33]])
    np.testing.assert_allclose(np.exp(scores).sum(axis=1), 8, rtol=1e-5)


def test_changes_are_planted_at_their_rates():
    random = np.random.default_rng(0)
    bases = ["nei5", "ngo5", "gwok3", "ng5", "dang2", "saang1", "san1", "baa1", "gwai3"]
    sentences = [tuple(random.choice(bases, 10)) for _ in range(2000)]
    plant = planter(sentences, random, 20)
    said = np.concatenate(sentences)
    spoken = np.concatenate([plant(i % 20, own, random) for i, own in enumerate(sentences)])
    for change in CHANGES:
        open_to = np.array([bool(re.search(change.pattern, syllable)) for syllable in said])
        assert (said != spoken)[open_to].mean() == pytest.approx(change.rate, abs=0.035)


def test_cantonese_runs_every_pronunciation_model(tmp_path, data):
    sizes = {"train": (8, 25), "dev": (2, 5), "test": (2, 8)}
    changes = QUICK | {"training.iterations": "8", "refining.rounds": "2", "threshold.gaps": "yes"}
    for name, (speakers, sentences) in sizes.items():
        changes |= {
            f"synthetic.{name}_speakers": str(speakers),
            f"synthetic.{name}_sentences": str(sentences),
        }
    changes |= {
        "decoding.beam": "120",
        "decoding.max_active": "1000",
        "decoding.tune": "no",
        "decoding.sets": "test",
    }
    rows = run("cantonese", tmp_path, data, changes)
    methods = "lexicon sharing adaptation combined search state all"
    for system in ("tri", *(f"pron-{method}" for method in methods.split())):
        assert all(
            rows[system, "test", metric]["error_rate"] < 90 for metric in ("cer", "wer", "ser")
        )
    tri, lexicon, sharing = (
        rows[s, "test", "cer"] for s in ("tri", "pron-lexicon", "pron-sharing")
    )
    assert (
        lexicon["pronunciations"] > tri["pronunciations"]
        and sharing["gaussians"] > tri["gaussians"]
    )
    assert "confusable" in next(tmp_path.glob("06*/analysis/test.md")).read_text()

    corpus = storage.load(next(tmp_path.glob("00*/corpus/corpus.npz")), Corpus)
    text = set(corpus.lm_text.read_text("utf-8").splitlines())
    assert not text & {" ".join(u.words) for name in ("dev", "test") for u in corpus.sets[name]}
