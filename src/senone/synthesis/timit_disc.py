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

# TIMIT labels these allophones, which the corpus's 39 phones do not tell apart.
_CLOSURES = {"ch": "tcl", "jh": "dcl"} | {stop: f"{stop}cl" for stop in "ptkbdg"}
_VOWELS = frozenset("aa ae ah ao aw ay eh er ey ih iy ow oy uh uw".split())  # noqa: SIM905
_SYLLABIC = {("ah", "l"): "el", ("ah", "m"): "em", ("ah", "n"): "en", ("ih", "ng"): "eng"}
_BETWEEN_VOWELS = {"t": "dx", "d": "dx", "n": "nx", "hh": "hv"}
_REDUCED = {"ah": ("ax", "ix", "ax", "ah", "ax-h", "ah"), "er": ("axr", "er"), "uw": ("ux", "uw")}
_ONSET_SHARE = 0.4  # of a phone's length, for its closure or other onset

# TIMIT's dictionary tells a word's pronunciations apart by part of speech, as in read~v_past.
_TAGS = ("~v_past", "~n", "~n~adj", "~v")
_HOMOGRAPHS = ("saw", "fell", "left", "read")


def write_disc(root: Path, corpus: Corpus) -> None:
    """Write the English `corpus` again under `root`, as a disc.

    A disc has only TRAIN and TEST, and the usual dev and core test sets are lists of speakers. So
    dev speakers take names from the first list, and two test speakers in three from the other.
    """
    listed_names = {"dev": iter(DEV_SPEAKERS), "test": iter(CORE_SPEAKERS)}
    for set_name, utterances in corpus.sets.items():
        top = root / ("TRAIN" if set_name == "train" else "TEST")
        by_speaker = groupby(utterances, lambda utterance: utterance.speaker)
        for number, (speaker, sentences) in enumerate(by_speaker):
            is_listed = set_name == "dev" or (set_name == "test" and number % 3 < 2)
            name = next(listed_names[set_name], speaker) if is_listed else speaker
            folder = top / f"DR{1 + number % 8}" / name.upper()
            for position, utterance in enumerate(sentences, 1):
                _write_sentence(folder / _sentence_name(position), utterance)
    assert corpus.lexicon is not None
    (root / "DOC").mkdir()
    (root / "DOC/TIMITDIC.TXT").write_text("".join(_dictionary(corpus.lexicon)), "ascii")


def _sentence_name(position: int) -> str:
    """As on the disc, each speaker has SA1 and SA2, and the rest are SX and SI sentences."""
    if position <= 2:
        return f"SA{position}"
    return f"SX{position}" if position % 2 else f"SI{position}"


def _write_sentence(stem: Path, utterance: Utterance) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    samples, _ = soundfile.read(utterance.audio, dtype="int16")
    soundfile.write(stem.with_suffix(".WAV"), samples, RATE, "PCM_16", format="NIST")
    sentence = Label(0, len(samples) / RATE, " ".join(utterance.words).capitalize() + ".")
    words = [replace(word, name=word.name.lower()) for word in utterance.word_labels]
    phones = _narrow_labels(utterance.phone_labels, words)
    for suffix, labels in {".PHN": phones, ".WRD": words, ".TXT": [sentence]}.items():
        lines = (
            f"{round(label.start * RATE)} {round(label.end * RATE)} {label.name}\n"
            for label in labels
        )
        stem.with_suffix(suffix).write_text("".join(lines), "ascii")


def _narrow_labels(phones: Sequence[Label], words: Sequence[Label]) -> Iterator[Label]:
    """The 61 labels, placed by rule. They show the forms of the disc, and no finer phonetics."""
    names = ["", *(label.name.lower() for label in phones), ""]
    word_starts = {word.start for word in words}
    merged_with_previous = False
    for i, label in enumerate(phones):
        before, name, after = names[i : i + 3]
        # A hash of the context chooses among forms, so that no seed is needed.
        choice = zlib.crc32(f"{before} {name} {after}".encode())
        if merged_with_previous:
            merged_with_previous = False
        elif name == "sil":
            yield replace(label, name="pau" if before and after else "h#")
        elif (name, after) in _SYLLABIC and choice % 2 and phones[i + 1].start not in word_starts:
            merged_with_previous = True
            yield Label(label.start, phones[i + 1].end, _SYLLABIC[name, after])
        elif name in _BETWEEN_VOWELS and {before, after} <= _VOWELS and choice % 2:
            yield replace(label, name=_BETWEEN_VOWELS[name])
        else:
            start = label.start
            if onset := _onset(before, name, begins_word=label.start in word_starts):
                start += (label.end - label.start) * _ONSET_SHARE
                yield Label(label.start, start, onset)
            forms = _REDUCED.get(name, (name,))
            yield Label(start, label.end, forms[choice % len(forms)])


def _onset(before: str, name: str, begins_word: bool) -> str | None:
    """The glottal stop, epenthetic silence or closure that leads into a phone, if any does."""
    if begins_word and {before, name} <= _VOWELS:
        return "q"
    if before == "s" and name in ("m", "n", "l"):
        return "epi"
    return _CLOSURES.get(name)


def _dictionary(lexicon: Path) -> Iterator[str]:
    """The lines of TIMITDIC.TXT, such as ``read~v_past  /r eh1 d/``."""
    yield "; A synthetic dictionary in TIMIT's form.\n;\n"
    rows = (line.lower().split() for _, line in read_lines(lexicon))
    for word, word_rows in groupby(rows, lambda row: row[0]):
        variants = [row[1:] for row in word_rows]
        is_tagged = len(variants) > 1 or word in _HOMOGRAPHS
        for tag, phones in zip(_TAGS, variants, strict=False):
            headword = word + tag if is_tagged else word
            yield f"{headword}  /{' '.join(_with_first_vowel_stressed(phones))}/\n"


def _with_first_vowel_stressed(phones: list[str]) -> list[str]:
    for i, phone in enumerate(phones):
        if phone in _VOWELS:
            return [*phones[:i], f"{phone}1", *phones[i + 1 :]]
    return phones
