"""Boundaries against people's on field recordings, and word times against PocketSphinx's."""

import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr
from pocketsphinx import Decoder

from benchmarks.measure import senone, show
from benchmarks.wav_copy import RATE, corpus_folder
from senone import load
from senone.corpus.utterance import Utterance
from senone.inference.comparison import compare_folders
from senone.scoring.boundaries import Errors
from senone.synthesis import SyntheticSettings, make_synthetic

Times = list[tuple[float, float]]


def main() -> None:
    if root := corpus_folder("voxangeles"):
        show(
            ["languages", "aligner", "mean error, ms", "within 20 ms", "median bias, ms"],
            list(_field(root)),
            2,
        )
    show(
        ["synthetic speech", "aligner", "mean error, ms", "within 20 ms", "sentences lost"],
        list(_synthetic()),
        2,
    )


def _figures(errors: Errors) -> list[str]:
    return [f"{1000 * errors.mean:.1f}", f"{errors.within(0.02):.1%}"]


def _field(root: Path) -> Iterator[list[str]]:
    """Settings were chosen on every other language, in the order of their codes."""
    languages = sorted(path.name for path in (root / "speech").iterdir())
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
        model, fine, framed = (Path(scratch, name) for name in ("model", "fine", "framed"))
        senone("train", root / "speech", "--lexicon", root / "lexicon.txt", "-o", model)
        senone("align", model, root / "speech", "-o", fine)
        senone("align", model, root / "speech", "-o", framed, "--no-refine")
        halves = {"all": languages, "tuned on": languages[::2], "the others": languages[1::2]}
        for half, names in halves.items():
            for aligner, found in ("senone", fine), ("--no-refine", framed), ("MFA", root / "mfa"):
                compared = (compare_folders(root / "people" / n, found / n)[0] for n in names)
                errors = Errors(np.concatenate([each.errors.late for each in compared]))
                yield [half, aligner, *_figures(errors), f"{1000 * np.median(errors.late):+.1f}"]


def _synthetic() -> Iterator[list[str]]:
    """Each file is aligned alone, and the errors are at both ends of each word."""
    sphinx, english = Decoder(lm=None, bestpath=False, loglevel="FATAL"), load("english")
    test = make_synthetic(Path("data"), SyntheticSettings()).sets["test"]
    utterances = [u for u in test if all(sphinx.lookup_word(word.lower()) for word in u.words)]

    def by_senone(samples: np.ndarray, rate: int, text: str) -> Times:
        return [(word.start, word.end) for word in english.align(samples, text, rate=rate).words]

    def by_sphinx(samples: np.ndarray, rate: int, text: str) -> Times:
        sphinx.set_align_text(text.lower())
        sphinx.start_utt()
        wide = (soxr.resample(samples, rate, RATE).clip(-1, 1) * 32767).astype(np.int16)
        sphinx.process_raw(wide.tobytes(), full_utt=True)
        sphinx.end_utt()
        words = [word for word in sphinx.seg() or () if re.match("[a-z]", word.word)]
        return [(word.start_frame / 100, (word.end_frame + 1) / 100) for word in words]

    for condition in "as it is", "with noise at 10 dB", "at 8 kHz":
        ours = [_errors(u, condition, by_senone) for u in utterances]
        theirs = [_errors(u, condition, by_sphinx) for u in utterances]
        # A lost sentence has no errors to count, so both are judged on those that both kept.
        kept = [i for i in range(len(utterances)) if len(ours[i]) and len(theirs[i])]
        for name, errors in ("english", ours), ("PocketSphinx", theirs):
            shared = Errors(np.concatenate([errors[i] for i in kept]))
            lost = sum(not len(each) for each in errors)
            yield [condition, name, *_figures(shared), f"{lost} of {len(errors)}"]


def _errors(u: Utterance, condition: str, align: Callable[..., Times]) -> np.ndarray:
    samples, rate = soundfile.read(u.audio, dtype="float32")
    if "noise" in condition:
        noise = np.random.default_rng(len(samples)).normal(0, samples.std() / 10**0.5, len(samples))
        samples += noise.astype(np.float32)
    if "8 kHz" in condition:
        samples, rate = soxr.resample(samples, rate, 8000), 8000
    found, truth = (
        align(samples, rate, " ".join(u.words)),
        [(w.start, w.end) for w in u.word_labels],
    )
    return np.subtract(found, truth).ravel() if len(found) == len(truth) else np.zeros(0)
