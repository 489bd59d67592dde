"""Recipes beside Kaldi's, a stage at a time, on the same WAV files and with two jobs each."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.kaldi import SYSTEMS, KaldiLadder
from benchmarks.measure import senone, show
from benchmarks.stage_decoding import StageDecoder
from benchmarks.turns import Action, Timings, added, in_turns, show_turns
from benchmarks.wav_copy import as_wav
from senone import pipeline as p
from senone.corpus.layouts import read_corpus
from senone.decoding.decoder import Beams
from senone.inference.model_file import load_bundle

_JOBS = 2
_KALDI_TRI_BEAM = 10.0
_TRI_BEAMS = Beams(125, 700, 15, 45)  # chosen on dev, to lose no more than Kaldi does by that


def main(compare: Callable[[Path, Path, KaldiLadder], dict[str, Timings]], name: str) -> None:
    """Show what `compare` gives for the corpus `name`, a new experiment and Kaldi's ladder."""
    if not (root := os.environ.get("KALDI_ROOT")):
        print("Skipped: set KALDI_ROOT to a compiled Kaldi.")
    elif corpus := as_wav(name):
        with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
            p.run(p.built_in("demo"), Path(scratch, "compile"), changes={"decoding.sets": "dev"})
            kaldi = KaldiLadder(Path(root), Path(scratch, "kaldi"), read_corpus(corpus), _JOBS)
            show_turns(compare(corpus, Path(scratch, "senone"), kaldi), "Kaldi")


def an4(corpus: Path, exp: Path, kaldi: KaldiLadder) -> dict[str, Timings]:
    """Stages 0 to 4 as a user runs them, from the shell."""

    def theirs() -> None:
        for system in "mono", "tri":
            kaldi.search(system)

    places = "--corpus", corpus, "--exp", exp
    ours = partial(senone, "run", "an4", *places, "--jobs", _JOBS, "--stage=0", "--stop=4")
    return {"stages 0 to 4": _beside(kaldi, theirs, ours)}


def librispeech(corpus: Path, exp: Path, kaldi: KaldiLadder) -> dict[str, Timings]:
    """Features, training and decoding, without the time that Python takes to start."""
    run = partial(p.run, p.built_in("librispeech"), exp, corpus=corpus, jobs=_JOBS)
    rows = _training(run, kaldi)
    run(stop=6, changes={"decoding.sets": "dev", "lda.decoding.sets": "none"})  # to tune weights
    return rows | _decoding(exp, kaldi)


def _beside(kaldi: KaldiLadder, theirs: Action, ours: Action) -> Timings:
    return in_turns({"Kaldi": kaldi.repeatable(theirs), "senone": ours})


def _training(run: Callable[..., object], kaldi: KaldiLadder) -> dict[str, Timings]:
    up_to = partial(run, changes={"decoding.sets": "none"})
    up_to(stop=1)
    kaldi.prepare()
    features = _beside(kaldi, kaldi.features, partial(up_to, stage=2, stop=2))
    stages = [
        _beside(kaldi, partial(kaldi.train, system), partial(up_to, stage=number, stop=number))
        for number, system in enumerate(SYSTEMS, 3)
    ]
    return {"features": features, "training `mono` to `sat`": added(stages)}


def _decoding(exp: Path, kaldi: KaldiLadder) -> dict[str, Timings]:
    rows, errors = {}, []
    for system, kaldi_beam, beams in ("tri", _KALDI_TRI_BEAM, _TRI_BEAMS), ("sat", None, None):
        bundle = load_bundle(next(exp.glob(f"??_{system}+decoding.sets=dev")))
        task = replace(bundle.task, beams=beams or bundle.task.beams)
        ours = StageDecoder(exp, bundle, task, "test", _JOBS)
        kaldi.graph(system)
        theirs = partial(kaldi.search, system, kaldi_beam)
        rows[f"decoding with `{system}`"] = _beside(kaldi, theirs, ours.decode)
        errors.append(
            [system, f"{kaldi.error_rate(system, kaldi_beam):.2f}", f"{ours.error_rate():.2f}"]
        )
    show(["system", "Kaldi's WER, tuned on test", "senone's, tuned on dev"], errors)
    return rows
