"""A whole recipe beside Kaldi's, on the same WAV files, with two jobs each."""

import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.kaldi import SYSTEMS, KaldiLadder
from benchmarks.measure import senone, show
from benchmarks.wav_copy import as_wav
from senone.corpus.layouts import read_corpus

_JOBS = 2


@dataclass(frozen=True)
class Figures:
    """One toolkit's wall seconds by kind of work, and (seconds, WER) for each decoding."""

    seconds: dict[str, float]
    decodings: dict[tuple[str, float | None], tuple[float, float]]  # by system and beam


@dataclass(frozen=True)
class Comparison:
    """`recorded` is Kaldi f4007661 on two cores of an AMD EPYC. Its keys say what Kaldi runs."""

    recipe: str
    corpus: str
    recorded: Figures
    our_beams: tuple[tuple[float, int], ...] = ()  # with max_active, for `tri`
    more_kaldi_beams: tuple[float, ...] = ()


AN4 = Comparison(
    "an4",
    "an4",
    Figures(
        {"features": 3.5, "stages 0-4": 84.0, "training mono to sat": 151.4},
        {("mono", None): (3.3, 11.0), ("tri", None): (5.6, 9.83), ("sat", None): (10.0, 4.92)},
    ),
)
LIBRISPEECH = Comparison(
    "librispeech",
    "librispeech-mini",
    Figures(
        {"features": 20.0, "training mono to sat": 809.0, "tri search network": 84.0},
        {("tri", 10.0): (125, 32.76), ("sat", None): (494, 23.91)},
    ),
    our_beams=((100, 1500), (120, 2500), (140, 4000)),
    more_kaldi_beams=(8.5,),
)


def main(comparison: Comparison) -> None:
    corpus, root = as_wav(comparison.corpus), os.environ.get("KALDI_ROOT")
    if corpus is None:
        return
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
        ours = _ours(comparison, corpus, Path(scratch))
        if root:
            print("Kaldi is timed in this same run.\n", flush=True)
            kaldi = _kaldi(
                comparison,
                KaldiLadder(Path(root), Path(scratch, "kaldi"), read_corpus(corpus), _JOBS),
            )
        else:
            print("KALDI_ROOT is unset, so Kaldi's figures are recorded ones, from another run.\n")
            kaldi = comparison.recorded
    show(
        ["work", "Kaldi s", "senone s", "times faster"],
        [
            [work, *(f"{x:.1f}" for x in (theirs, ours.seconds[work], theirs / ours.seconds[work]))]
            for work, theirs in kaldi.seconds.items()
        ],
    )
    show(
        ["toolkit", "system", "beam", "decode s", "test WER %"],
        [
            [name, system, f"{beam:g}" if beam else "default", f"{seconds:.1f}", f"{wer:.2f}"]
            for name, figures in (("Kaldi, tuned on test", kaldi), ("senone", ours))
            for (system, beam), (seconds, wer) in figures.decodings.items()
        ],
        text_columns=3,
    )


def _ours(comparison: Comparison, corpus: Path, scratch: Path) -> Figures:
    senone("run", "demo", "--exp", scratch / "compile")
    exp = scratch / "senone"
    command = ("run", comparison.recipe, "--corpus", corpus, "--exp", exp, "--jobs", _JOBS)
    first, rest = senone(*command, "--stop", 4), senone(*command)
    peak = max(first.gigabytes, rest.gigabytes)
    print(f"Peak memory: {first.gigabytes:.2f} GB to stage 4, and {peak:.2f} GB in all.\n")
    print((exp / "RESULTS.md").read_text("utf-8"))
    for beam, active in comparison.our_beams:
        changes = f"tri.decoding.beam={beam}", f"tri.decoding.max_active={active}"
        senone(*command, "--stop", 4, *(f"--set={change}" for change in changes))

    def step(pattern: str) -> float:
        return json.loads(next(exp.glob(f"??_{pattern}/step.json")).read_text())["seconds"]

    rows: list[dict[str, Any]] = json.loads((exp / "results.json").read_text())
    tested = {
        (row["system"], row["settings"].get("tri.decoding.beam")): row
        for row in rows
        if row["set"] == "test"
    }
    seconds = {
        "features": step("features/mfcc"),
        "stages 0-4": first.seconds,
        "training mono to sat": sum(step(f"{system}/train") for system in SYSTEMS),
        "tri search network": tested["tri", None]["network_seconds"],
    }
    return Figures(seconds, {k: (r["decode_seconds"], r["error_rate"]) for k, r in tested.items()})


def _kaldi(comparison: Comparison, ladder: KaldiLadder) -> Figures:
    def to_stage_4() -> float:
        systems = (
            ladder.train(s) + ladder.graph(s) + ladder.decode(s).seconds for s in SYSTEMS[:2]
        )
        return ladder.prepare() + ladder.features() + sum(systems)

    work = {
        "features": ladder.features,
        "stages 0-4": to_stage_4,
        "training mono to sat": lambda: sum(map(ladder.train, SYSTEMS)),
        "tri search network": lambda: ladder.graph("tri"),
    }
    seconds = {name: work[name]() for name in comparison.recorded.seconds}
    keys = [
        *(("tri", beam) for beam in comparison.more_kaldi_beams),
        *comparison.recorded.decodings,
    ]
    decoded = {key: ladder.decode(*key) for key in keys}
    return Figures(seconds, {key: (one.seconds, one.wer) for key, one in decoded.items()})
