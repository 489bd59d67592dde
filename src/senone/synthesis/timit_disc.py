"""The built-in English corpus dressed as a TIMIT disc, with the quirks of the real one."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import soundfile

from senone.corpus.layouts.timit import RATE
from senone.corpus.layouts.timit_sets import CORE_SPEAKERS, DEV_SPEAKERS
from senone.corpus.utterance import Corpus, Label, Utterance
from senone.files.text import read_lines

_CLOSURES = {"ch": "tcl", "jh": "dcl"} | {stop: f"{stop}cl" for stop in "ptkbdg"}
_VOWELS = frozenset("aa ae ah ao aw ay eh er ey ih iy ow oy uh uw".split())  # noqa: SIM905
_SYLLABIC = {("ah", "l"): "el", ("ah", "m"): "em", ("ah", "n"): "en", ("ih", "ng"): "eng"}
_BETWEEN_VOWELS = {"t": "dx", "d": "dx", "n": "nx", "hh": "hv"}
_REDUCED = {"ah": ("ax", "ix", "ax", "ah", "ax-h", "ah"), "er": ("axr", "er"), "uw": ("ux", "uw")}
_TAGS = ("~v_past", "~n", "~n~adj", "~v")
_HOMOGRAPHS = ("saw", "fell", "left", "read")


def write_disc(root: Path, corpus: Corpus) -> None:
    """Dev speakers take the names of TIMIT's, and two test speakers in three those of its core."""
    names = {"dev": iter(DEV_SPEAKERS), "test": iter(CORE_SPEAKERS)}
    for part, utterances in corpus.sets.items():
        for number, (speaker, own) in enumerate(groupby(utterances, lambda u: u.speaker)):
            listed = part == "dev" or (part == "test" and number % 3 < 2)
            name = next(names[part], speaker) if listed else speaker
            region = root / ("TRAIN" if part == "train" else "TEST") / f"DR{1 + number % 8}"
            for i, utterance in enumerate(own, 1):
                sentence = f"SA{i}" if i <= 2 else f"{('SI', 'SX')[i % 2]}{i}"
                _write_sentence(region / name.upper() / sentence, utterance)
    assert corpus.lexicon is not None
    (root / "DOC").mkdir()
    (root / "DOC/TIMITDIC.TXT").write_text("".join(_dictionary(corpus.lexicon)), "ascii")


def _write_sentence(stem: Path, utterance: Utterance) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    samples, _ = soundfile.read(utterance.audio, dtype="int16")
    soundfile.write(stem.with_suffix(".WAV"), samples, RATE, "PCM_16", format="NIST")
    sentence = Label(0, len(samples) / RATE, " ".join(utterance.words).capitalize() + ".")
    words = [replace(word, name=word.name.lower()) for word in utterance.word_labels]
    files = {".PHN": _narrow(utterance.phone_labels, words), ".WRD": words, ".TXT": [sentence]}
    for suffix, labels in files.items():
        lines = (f"{round(x.start * RATE)} {round(x.end * RATE)} {x.name}\n" for x in labels)
        stem.with_suffix(suffix).write_text("".join(lines), "ascii")


def _narrow(phones: Sequence[Label], words: Sequence[Label]) -> Iterator[Label]:
    """The 61 labels, placed by rule. They show the forms of the disc, and no finer phonetics."""
    names, starts = ["", *(label.name.lower() for label in phones), ""], {w.start for w in words}
    merged = False
    for i, label in enumerate(phones):
        before, name, after = names[i : i + 3]
        whim = zlib.crc32(f"{before} {name} {after}".encode())
        if merged:
            merged = False
        elif name == "sil":
            yield replace(label, name="pau" if before and after else "h#")
        elif (name, after) in _SYLLABIC and whim % 2 and phones[i + 1].start not in starts:
            merged = True
            yield Label(label.start, phones[i + 1].end, _SYLLABIC[name, after])
        elif name in _BETWEEN_VOWELS and {before, after} <= _VOWELS and whim % 2:
            yield replace(label, name=_BETWEEN_VOWELS[name])
        else:
            forms, lead = _REDUCED.get(name, (name,)), _CLOSURES.get(name)
            if label.start in starts and {before, name} <= _VOWELS:
                lead = "q"
            elif before == "s" and name in ("m", "n", "l"):
                lead = "epi"
            middle = label.start + (label.end - label.start) * (0.4 if lead else 0)
            yield from [Label(label.start, middle, lead)] if lead else []
            yield Label(middle, label.end, forms[whim % len(forms)])


def _dictionary(lexicon: Path) -> Iterator[str]:
    yield "; A synthetic dictionary in TIMIT's form.\n;\n"
    rows = (line.lower().split() for _, line in read_lines(lexicon))
    for word, group in groupby(rows, lambda row: row[0]):
        variants = [row[1:] for row in group][: len(_TAGS)]
        for tag, phones in zip(_TAGS, variants, strict=False):
            first = next((i for i, phone in enumerate(phones) if phone in _VOWELS), -1)
            spelt = " ".join(phone + "1" * (i == first) for i, phone in enumerate(phones))
            yield f"{word}{tag * (len(variants) > 1 or word in _HOMOGRAPHS)}  /{spelt}/\n"
