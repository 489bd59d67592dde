"""Decoding with all of CMUdict under a 4-gram, beside 20,000 words under a 4-gram of the same text.

It needs the ``librispeech`` recipe's ``tri`` in ``exp/``, and trains that first if it is missing.
"""

import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import apart, peak_gigabytes, senone, show
from benchmarks.stage_decoding import StageDecoder
from benchmarks.turns import in_turns
from benchmarks.wav_copy import corpus_folder
from senone.decoding.recogniser import Task
from senone.files import storage
from senone.files.text import read_lines
from senone.inference.model_file import load_bundle
from senone.lang.kneser_ney import estimate
from senone.lang.learnt_probabilities import with_learnt_probabilities
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import cmudict_lexicon

_EXP = Path("exp/librispeech")
_STAGE = _EXP / "04_tri"


def main() -> None:
    if (corpus := corpus_folder("librispeech-mini")) is None:
        return
    senone("run", "librispeech", "--corpus", corpus, "--stop=4")
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
        files = apart(_write_tasks, corpus, Path(scratch))
        costs = [apart(_building_cost, file) for file in files]
        decoders = {file.stem: _decoder(file) for file in files}
    timings = in_turns({name: decoder.decode for name, decoder in decoders.items()})
    if timings is None:
        print("Refused: the machine drifted.")
        return
    lines = []
    for (name, decoder), cost in zip(decoders.items(), costs, strict=True):
        task = decoder.recogniser.task
        sizes = len(task.lexicon.entries), len(task.lm.log_prob)
        figures = *cost, *timings[name], decoder.error_rate()
        lines.append([*(f"{size:,}" for size in sizes), *(f"{x:.1f}" for x in figures)])
    header = ["words", "n-grams", "building s", "peak GB", "decoding s", "its CPU s", "dev WER"]
    show(header, lines, text_columns=0)


def _write_tasks(corpus: Path, folder: Path) -> list[Path]:
    bundle = load_bundle(_STAGE)
    sentences = [line.upper().split() for _, line in read_lines(corpus / "lm-text.txt.xz")]
    every_word = Lexicon({word.upper(): said for word, said in cmudict_lexicon().entries.items()})
    large = with_learnt_probabilities(every_word.extended(bundle.task.lexicon), bundle.heard)
    files = [folder / "small.npz", folder / "large.npz"]
    for file, lexicon in zip(files, (bundle.task.lexicon, large), strict=True):
        lm = estimate(sentences, 4, lexicon.entries)
        storage.save(file, replace(bundle.task, lexicon=lexicon, lm=lm))
    return files


def _decoder(file: Path) -> StageDecoder:
    return StageDecoder(_EXP, load_bundle(_STAGE), storage.load(file, Task), "dev")


def _building_cost(file: Path) -> tuple[float, float]:
    """The seconds to load a task and build its network, and the process's peak gigabytes."""
    started = time.perf_counter()
    _decoder(file)
    return time.perf_counter() - started, peak_gigabytes(resource.getrusage(resource.RUSAGE_SELF))
