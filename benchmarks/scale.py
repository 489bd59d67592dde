"""Training `mono` to `sat` on librispeech-mini and on ten times as much, on two Dask workers."""

import logging
import tempfile
from pathlib import Path

from benchmarks.measure import Cost, senone, show
from benchmarks.wav_copy import as_wav
from senone.corpus.layouts import read_corpus
from senone.corpus.utterance import Corpus
from senone.runtime.extras import optional


def main() -> None:
    if (folder := as_wav("librispeech-mini")) is None:
        return
    corpus, cluster_of = read_corpus(folder), optional("distributed").LocalCluster
    quiet = {"dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch,
        cluster_of(n_workers=2, threads_per_worker=1, **quiet) as cluster,
    ):
        senone("run", "demo", "--exp", Path(scratch, "compile"), "--set=decoding.sets=none")
        address = cluster.scheduler_address
        costs = {n: _ladder(corpus, n, Path(scratch, str(n)), address) for n in (1, 10)}
    base = costs[1]
    show(
        ["copies", "seconds", "ratio", "the command's peak GB", "ratio"],
        [
            [
                str(copies),
                f"{s:.0f}",
                *(f"{x:.2f}" for x in (s / base.seconds, gb, gb / base.gigabytes)),
            ]
            for copies, (s, gb) in costs.items()
        ],
        text_columns=0,
    )


def _ladder(corpus: Corpus, copies: int, folder: Path, scheduler: str) -> Cost:
    """Features and training, on so many copies of each training speaker under new names."""
    for name, utterances in corpus.sets.items():
        for copy in range(copies if name == "train" else 1):
            for u in utterances:
                stem = folder / "corpus" / name / f"{u.speaker}-{copy}" / f"{u.id}-{copy}"
                stem.parent.mkdir(parents=True, exist_ok=True)
                stem.with_suffix(".wav").symlink_to(u.audio.resolve())
                stem.with_suffix(".txt").write_text(" ".join(u.words))
    places = "--corpus", folder / "corpus", "--exp", folder / "exp", "--scheduler", scheduler
    changes = f"lexicon={corpus.lexicon}", f"lm={corpus.lm}", "decoding.sets=none"
    return senone("run", "librispeech", *places, "--stop=6", *(f"--set={c}" for c in changes))
