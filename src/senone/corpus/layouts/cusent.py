"""The layout that public recipes use for CUSENT: SET/SPEAKER/*.wav, with SET.text beside SET/."""

from pathlib import Path

from senone.corpus.importing import (
    audio_stem,
    entries,
    finish_sets,
    first_of,
    keyed_lines,
    subfolders,
)
from senone.corpus.utterance import SYNTHETIC_MARKER, Corpus, Utterance, safe_id
from senone.files.text import legacy_encoding, words_of


def is_cusent(root: Path) -> bool:
    return "train.text" in entries(root) and "train" in subfolders(root)


def read_cusent(root: Path) -> Corpus:
    """Transcripts are ``id word word ...``, where an id may have its speaker first."""
    root, files = root.resolve(), entries(root.resolve())
    sets: dict[str, list[Utterance]] = {}
    skipped: dict[str, str] = {}
    for name, folder in subfolders(root).items():
        if f"{name}.text" not in files:
            continue
        with legacy_encoding("big5hkscs", keep_any=True):
            texts = {
                key: words_of(text) for key, (_, text) in keyed_lines(files[f"{name}.text"]).items()
            }
        left = {key.lower(): key for key in texts}
        sets[name] = []
        for speaker, speaker_folder in subfolders(folder).items():
            for stem, audio in {
                audio_stem(n): p for n, p in entries(speaker_folder).items()
            }.items():
                forms = (f"{speaker}{joint}{stem}" for joint in ("_", "-", "", "/"))
                if key := next((left.pop(form) for form in (*forms, stem) if form in left), None):
                    sets[name].append(Utterance(safe_id(key), safe_id(speaker), audio, texts[key]))
                elif stem:
                    skipped[str(audio)] = "it has no transcript"
        sets[name] += (
            Utterance(safe_id(k), safe_id(k), folder / f"{k}.wav", texts[k]) for k in left.values()
        )
    synthetic = SYNTHETIC_MARKER.lower() in files
    return Corpus(
        "synthetic" if synthetic else root.name,
        finish_sets(root, sets, skipped),
        lexicon=first_of(files, ["lexicon.txt"]),
        lm_text=first_of(files, ["lm-text.txt"]),
        synthetic=synthetic,
        credit="The sentences are from HKCanCor (Luke and Wong), CC BY." * synthetic,
        skipped=skipped,
    )
