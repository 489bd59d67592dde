"""Training iterations on librispeech-mini, and on ten times as much."""

import re
import tempfile
import threading
from functools import partial
from pathlib import Path

from benchmarks.measure import Cost, apart, seconds, senone, show
from benchmarks.wav_copy import as_wav
from senone.features.extraction import original_id
from senone.features.store import read_features, write_features
from senone.files import storage
from senone.hmm.vocabulary import compile_vocabulary
from senone.runtime.workers import workers
from senone.scoring.text import Text
from senone.training.loop import TrainingSettings, train
from senone.training.system import System, force_align, transcribed
from senone.training.training_set import shards_of

_SETTINGS = TrainingSettings(iterations=5, gaussians=1)  # one realignment, as in the recipe


def main() -> None:
    if (corpus := as_wav("librispeech-mini")) is None or not Path("/proc/self/status").exists():
        return
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
        exp, costs = Path(scratch), {}
        options = "--corpus", corpus, "--exp", exp, "--stop=4", "--set=tri.decoding.sets=none"
        senone("run", "librispeech", *options)
        for copies in 1, 10:
            costs[copies] = apart(_iterate, exp, copies)
    base = costs[1]
    show(
        ["copies", "s an iteration", "ratio", "own GB", "ratio"],
        [
            [str(copies), *(f"{x:.2f}" for x in (s, s / base.seconds, gb, gb / base.gigabytes))]
            for copies, (s, gb) in costs.items()
        ],
        text_columns=0,
    )


def _iterate(exp: Path, copies: int) -> Cost:
    """Memory leaves out the mapped feature file, which the system pages in and out at will."""
    peak, over = [0.0], threading.Event()

    def watch() -> None:
        while not over.wait(0.02):
            (own,) = re.findall(r"RssAnon:\s+(\d+)", Path("/proc/self/status").read_text())
            peak[0] = max(peak[0], int(own) * 1024 / 1e9)

    threading.Thread(target=watch, daemon=True).start()
    once, path = read_features(exp / "02_features/mfcc/train.f32"), exp / f"{copies}.f32"
    rows = (
        (f"{name} {n}", f"{once.speakers[u]} {n}", once.utterance(u))
        for n in range(copies)
        for u, name in enumerate(once.ids)
    )
    write_features(path, rows)
    system = storage.load(exp / "04_tri/train/system.npz", System)
    text = storage.load(exp / "01_lang/lexicon/text.npz", Text)
    vocabulary = compile_vocabulary(text.training_lexicon, system.model.scheme)
    features = read_features(path)
    words = (text.transcripts["train"][original_id(name)] for name in features.ids)
    shards = transcribed(shards_of(features), vocabulary, words)
    with workers(2) as parallel:
        # A stage holds the alignments of the one before while it trains.
        start = list(parallel(partial(force_align, system, vocabulary, _SETTINGS.beams), shards))
        loop, warm_up = partial(train, system, vocabulary), TrainingSettings(iterations=1)
        list(loop(shards[:1], start, warm_up, exp / f"warm-{path.stem}"))
        taken = seconds(lambda: list(loop(shards, None, _SETTINGS, exp / path.stem, parallel)))
    over.set()
    return Cost(taken / _SETTINGS.iterations, peak[0])
