"""What people wait for at the shell, beside release 0.1, which is taken from the git history."""

import compileall
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measure import senone
from benchmarks.turns import Timings, in_turns, show_turns
from benchmarks.wav_copy import as_wav
from senone.corpus.layouts import read_corpus

_RELEASE, _ROOT = "f06c199", Path(__file__).parents[1]
_SENTENCES = 7


class _Side:
    """One version of senone, whose `source` has the package, with a `folder` to work in."""

    def __init__(self, source: Path, folder: Path, corpus: Path) -> None:
        self.source, self.folder, self.corpus = source, folder, corpus
        self.compiled = folder / "compiled"
        compileall.compile_dir(source, quiet=1)  # as installing does

    def run(self, *arguments: object) -> None:
        senone(*arguments, PYTHONPATH=self.source, NUMBA_CACHE_DIR=self.compiled)

    def recipe(self, command: str, *options: object) -> None:
        places = "--corpus", self.corpus, "--exp", self.folder / "exp"
        self.run(command, "librispeech", *options, *places)


def main() -> None:
    if (corpus := as_wav("librispeech-mini")) is None:
        return
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as name:
        scratch = Path(name)
        old = _Side(_released_source(scratch / "release"), scratch / "old", corpus)
        new = _Side(_ROOT / "src", scratch / "new", corpus)
        show_turns(_sweep_row(old, new) | _short_rows(old, new, scratch), "0.1")


def _turns(old: _Side, new: _Side, work: Callable[[_Side], None], rounds: int = 1) -> Timings:
    return in_turns({"0.1": partial(work, old), "senone": partial(work, new)}, rounds)


def _sweep_row(old: _Side, new: _Side) -> dict[str, Timings]:
    def one_more_cell(side: _Side) -> None:
        for earlier in side.folder.glob("exp/*weighted-kl*"):
            shutil.rmtree(earlier)
        side.recipe("sweep", "distance=weighted-kl", "--stop=4")

    for side in old, new:
        side.recipe("run", "--stop=4")  # the baseline, which also compiles
    return {"one more cell of a `distance` sweep": _turns(old, new, one_more_cell)}


def _short_rows(old: _Side, new: _Side, scratch: Path) -> dict[str, Timings]:
    model, recordings = scratch / "model.senone", scratch / "recordings"
    old.run("train", old.corpus, "-o", model)  # by the release, so that both sides can open it
    recordings.mkdir()
    utterances = read_corpus(old.corpus).sets["dev"][:_SENTENCES]
    for utterance in utterances:
        shutil.copy(utterance.audio, recordings / f"{utterance.id}.wav")
        (recordings / f"{utterance.id}.txt").write_text(" ".join(utterance.words))

    def align(side: _Side) -> None:
        side.run("align", model, recordings, "-o", tempfile.mkdtemp(dir=side.folder))

    def transcribe(side: _Side) -> None:
        side.run("transcribe", model, utterances[0].audio)

    def first_align(side: _Side) -> None:
        shutil.rmtree(side.compiled)
        align(side)

    def first_transcribe(side: _Side) -> None:
        for file in set(side.compiled.rglob("*.nb?")) - compiled_by_align:
            file.unlink()
        transcribe(side)

    rows = {"the first `align`": _turns(old, new, first_align, 3)}
    compiled_by_align = {file for side in (old, new) for file in side.compiled.rglob("*.nb?")}
    return rows | {
        "then the first `transcribe`": _turns(old, new, first_transcribe, 3),
        "`align` of seven sentences": _turns(old, new, align, 3),
        "`transcribe` of one": _turns(old, new, transcribe, 3),
    }


def _released_source(folder: Path) -> Path:
    archive = folder.with_suffix(".tar")
    command = ["git", "archive", "-o", str(archive), _RELEASE, "src", "recipes"]
    subprocess.run(command, cwd=_ROOT, check=True)
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")
    return folder / "src"
