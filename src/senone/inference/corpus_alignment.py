"""Aligning a corpus, and writing a file for each recording."""

import csv
import io
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from senone.corpus.audio import audio_seconds
from senone.corpus.importing import audio_stem
from senone.corpus.utterance import Corpus, Utterance
from senone.files.outputs import OutputFolder
from senone.files.tables import spreadsheet_cell
from senone.inference.aligner import Aligner
from senone.inference.formats import SUFFIXES, Output, Recording, alignment_files
from senone.inference.results import Alignment, Passage
from senone.inference.speakers import batches_of, every_utterance, read_speech
from senone.inference.speech import warn_of_rate
from senone.runtime.parallel import Map

SUSPECTS, FAILED, UNKNOWN = "suspects.tsv", "failed.tsv", "unknown-words.tsv"
PASSAGES = "passages.tsv"


class Tally(NamedTuple):
    """How many utterances were aligned, look wrong and failed; unknown words; and passages."""

    aligned: int
    suspects: int
    failed: int
    unknown: int
    passages: int


def align_corpus(
    aligner: Aligner,
    corpus: Corpus,
    root: Path,
    out: OutputFolder,
    output: Output,
    parallel: Map = map,
    watch: Callable[[Utterance, Alignment], None] | None = None,
    refine: bool = True,
) -> Tally:
    """Write each recording's alignment, and the lists of what went wrong.

    Args:
        aligner: One that was made for the corpus's words.
        corpus: All its sets are aligned.
        root: The corpus's folder, whose subfolders the output mirrors.
        out: Where to write.
        output: What to write for each recording.
        parallel: Maps over batches of one speaker's utterances.
        watch: Is shown each utterance that was aligned, with its alignment.
        refine: Whether boundaries move to where the spectrum changes, or stay between frames.
    """
    utterances = every_utterance(corpus)
    names = _output_names([u.audio for u in utterances], root)
    out.check([SUSPECTS, FAILED, UNKNOWN, PASSAGES])
    out.check(name + SUFFIXES[output.form] for name in names.values())
    # A recording may hold utterances of several batches, and is written when the last has come.
    waiting = Counter(u.audio for u in utterances)
    ready: dict[Path, list[tuple[Utterance, Alignment]]] = defaultdict(list)
    failed, suspects, unknown = list(corpus.skipped.items()), [], Counter[str]()
    passages: list[tuple[object, ...]] = []
    aligned, lowest_rate = 0, aligner.bundle.analysis.rate
    batches = parallel(partial(_align_batch, aligner, refine), batches_of(utterances))
    for results, (rate, example) in batches:
        if rate < lowest_rate:
            lowest_rate = rate
            warn_of_rate(aligner.bundle.analysis, example, rate)
        for utterance, result in results.items():
            audio = utterance.audio
            if isinstance(result, str):
                failed.append((utterance.id, result))
            else:
                aligned += 1
                ready[audio].append((utterance, result))
                unknown.update(result.unknown)
                suspects += [
                    (utterance.id, str(audio), round(utterance.start + d.time, 2), d.word, d.misfit)
                    for d in result.doubts
                ]
                passages += (_passage_row(utterance, passage) for passage in result.passages)
                if watch:
                    watch(utterance, result)
            waiting[audio] -= 1
            if not waiting[audio] and audio in ready:
                recording = Recording(
                    Path(names[audio]).name, audio_seconds(audio), ready.pop(audio)
                )
                for ending, text in alignment_files(recording, output).items():
                    out.write(names[audio] + ending, text)

    guessed = {
        word: " ".join(variants[0].phones)
        for word, variants in aligner.pronouncer.guessed.entries.items()
    }
    suspects.sort(key=lambda row: -row[-1])
    out.write(SUSPECTS, _tsv(["id", "audio", "seconds", "near", "misfit"], suspects))
    out.write(PASSAGES, _tsv(["id", "audio", "kind", "start", "end", "words"], passages))
    out.write(FAILED, _tsv(["id", "reason"], failed))
    words = [(word, count, guessed.get(word, "")) for word, count in unknown.most_common()]
    out.write(UNKNOWN, _tsv(["word", "count", "guess"], words))
    suspected = len({row[0] for row in suspects})
    return Tally(aligned, suspected, len(failed), len(unknown), len(passages))


def _passage_row(utterance: Utterance, passage: Passage) -> tuple[object, ...]:
    start, end = (round(utterance.start + time, 2) for time in (passage.start, passage.end))
    return utterance.id, str(utterance.audio), passage.kind, start, end, " ".join(passage.words)


def _align_batch(
    aligner: Aligner, refine: bool, batch: Sequence[Utterance]
) -> tuple[dict[Utterance, Alignment | str], tuple[int, Path]]:
    """Each utterance's alignment or fault; and the lowest sample rate, with a file that has it."""
    usable, failed = read_speech(aligner.bundle.analysis, batch, refine)
    alignments = aligner.align(list(usable.values()), [u.words for u in usable]) if usable else []
    results = {
        u: f"{u.audio}: {r}." if isinstance(r, str) else r
        for u, r in zip(usable, alignments, strict=True)
    }
    rates = [(speech.rate, u.audio) for u, speech in usable.items()]
    return results | failed, min(rates, default=(aligner.bundle.analysis.rate, Path()))


def _output_names(recordings: Sequence[Path], root: Path) -> dict[Path, str]:
    """Each recording's path without its suffix: from `root` if all lie under that."""
    top = root.resolve()
    if not all(path.parent.is_relative_to(top) for path in recordings):
        top = Path(os.path.commonpath([path.parent for path in recordings]))
    plain = {
        path: path.relative_to(top).with_name(audio_stem(path.name) or path.name).as_posix()
        for path in recordings
    }
    shared = Counter(plain.values())
    return {
        path: name if shared[name] == 1 else path.relative_to(top).as_posix()
        for path, name in plain.items()
    }


def _tsv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, "excel-tab", lineterminator="\n").writerows(
        [header, *(map(spreadsheet_cell, row) for row in rows)]
    )
    return text.getvalue()
