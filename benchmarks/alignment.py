"""`senone train`, `align` and `transcribe`, from the shell as a user runs them."""

import csv
import json
import random
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.measure import senone, show
from benchmarks.wav_copy import RATE, as_wav
from senone.corpus.layouts import read_corpus
from senone.corpus.utterance import Corpus, Utterance
from senone.lang.lexicon_file import read_lexicon
from senone.scoring.alignment import CORRECT, DELETION, INSERTION, edits
from senone.synthesis import SyntheticSettings, make_synthetic

Line = list[str]


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as name:
        scratch = Path(name)
        lines = list(_synthetic(scratch))
        if root := as_wav("librispeech-mini"):
            corpus, model = read_corpus(root), scratch / "real.senone"
            cost = senone("train", root, "-o", model)
            lines.append(["training on librispeech-mini", str(cost)])
            lines += [*_an_hour(scratch, model, corpus), *_suspects(scratch, model, corpus)]
    show(["measure", "result"], lines, text_columns=2)


def _listed(folder: Path, utterances: Iterable[Utterance]) -> Path:
    """A corpus of audio and words alone."""
    folder.mkdir()
    for u in utterances:
        (folder / u.speaker).mkdir(exist_ok=True)
        shutil.copy(u.audio, folder / u.speaker / f"{u.id}.wav")
        (folder / u.speaker / f"{u.id}.txt").write_text(" ".join(u.words))
    return folder


def _align(model: Path, utterances: Iterable[Utterance], output: Path) -> None:
    corpus = _listed(output.with_suffix(".corpus"), utterances)
    senone("align", model, corpus, "-o", output, "--format=json")


def _aligned(folder: Path, u: Utterance, tier: str) -> list[dict]:
    return json.loads((folder / u.speaker / f"{u.id}.json").read_text())["utterances"][0][tier]


def _synthetic(scratch: Path) -> Iterable[Line]:
    corpus, model = make_synthetic(Path("data"), SyntheticSettings()), scratch / "small.senone"
    training = _listed(scratch / "train", corpus.sets["train"])
    senone("train", training, "--lexicon", corpus.lexicon, "-o", model)
    _align(model, corpus.sets["test"], scratch / "times")
    errors = boundary_errors(scratch / "times", corpus.sets["test"])
    yield ["phone boundaries, synthetic: mean error", f"{1000 * np.abs(errors).mean():.1f} ms"]
    yield ["the same: mean offset", f"{1000 * errors.mean():+.1f} ms"]
    for what, command in (
        ("transcribing a short file", ("transcribe", model, corpus.sets["test"][0].audio)),
        ("--help", ("--help",)),
    ):
        yield [what, f"{min(senone(*command).seconds for _ in range(3)):.2f} s"]


def boundary_errors(folder: Path, utterances: Sequence[Utterance]) -> np.ndarray:
    """Seconds late, at both ends of every phone that the alignment shares with the truth."""
    errors: list[float] = []
    for u in utterances:
        truth, found = [x for x in u.phone_labels if x.name != "SIL"], _aligned(folder, u, "phones")
        path = edits([x.name for x in truth], [x["text"] for x in found])
        pairs = zip(np.cumsum(path != INSERTION) - 1, np.cumsum(path != DELETION) - 1, strict=True)
        for (i, j), edit in zip(pairs, path, strict=True):
            if edit == CORRECT:
                errors += found[j]["start"] - truth[i].start, found[j]["end"] - truth[i].end
    return np.array(errors)


def _an_hour(scratch: Path, model: Path, corpus: Corpus) -> Iterable[Line]:
    """The whole test set, with its 24 speakers, as one file."""
    utterances, starts = corpus.sets["test"], []
    (scratch / "hour").mkdir()
    with soundfile.SoundFile(scratch / "hour/all.wav", "w", RATE, 1) as joined:
        for u in utterances:
            starts.append(joined.frames / RATE)
            joined.write(soundfile.read(u.audio, dtype="int16")[0])
        minutes = joined.frames / RATE / 60
    (scratch / "hour/all.txt").write_text("\n".join(" ".join(u.words) for u in utterances))
    cost = senone("align", model, scratch / "hour", "-o", scratch / "whole", "--format=json")
    _align(model, utterances, scratch / "pieces")
    whole = json.loads((scratch / "whole/all.json").read_text())["utterances"][0]["words"]
    pieces = [
        (at + w["start"], at + w["end"])
        for u, at in zip(utterances, starts, strict=True)
        for w in _aligned(scratch / "pieces", u, "words")
    ]
    near = np.abs(np.subtract([(w["start"], w["end"]) for w in whole], pieces)) <= 0.030 + 1e-6
    yield [f"aligning {minutes:.0f} minutes as one file", str(cost)]
    yield ["its word boundaries within 30 ms of the pieces'", f"{near.mean():.1%}"]


def spoilt(corpus: Corpus, name: str, every: int = 10) -> tuple[list[Utterance], set[str]]:
    """One word replaced, in a share of a set, by a word drawn from the running training text."""
    draw, utterances, changed = random.Random(0), list(corpus.sets[name]), set()
    text = [word for u in corpus.sets["train"] for word in u.words]
    known = read_lexicon(corpus.lexicon).entries if corpus.lexicon else set(text)
    open_to_change = [i for i, u in enumerate(utterances) if any(w in known for w in u.words)]
    for i in draw.sample(open_to_change, len(utterances) // every):
        words = list(utterances[i].words)
        place = draw.choice([k for k, word in enumerate(words) if word in known])
        words[place] = next(
            w for w in iter(lambda: draw.choice(text), None) if w in known and w != words[place]
        )
        utterances[i] = replace(utterances[i], words=tuple(words))
        changed.add(f"{utterances[i].speaker}_{utterances[i].id}")
    return utterances, changed


def _suspects(scratch: Path, model: Path, corpus: Corpus) -> Iterable[Line]:
    utterances, changed = spoilt(corpus, "test")
    _align(model, utterances, scratch / "checked")
    rows = csv.DictReader(
        (scratch / "checked/suspects.tsv").read_text().splitlines(), delimiter="\t"
    )
    flagged = {row["id"] for row in rows}
    yield ["wrong transcripts found", f"{len(flagged & changed)} of {len(changed)}"]
    right = len(utterances) - len(changed)
    yield ["right transcripts flagged", f"{len(flagged - changed)} of {right}"]
