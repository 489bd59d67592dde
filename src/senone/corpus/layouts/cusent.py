"""The layout that public recipes use for CUSENT: SET/SPEAKER/*.wav, with SET.text beside SET/.

A transcript is a line of ``ID WORD WORD ...``, in Unicode or Big5. The id is the name of the
recording, and may have the speaker in front.
"""

from itertools import chain
from pathlib import Path

from senone.corpus.importing import (
    audio_stem,
    finish_sets,
    first_present,
    keyed_lines,
    list_folder,
    subfolders,
)
from senone.corpus.utterance import SYNTHETIC_MARKER, Corpus, Utterance, safe_id
from senone.files.notes import note
from senone.files.text import legacy_encoding, words_of

AS_SPOKEN = "as-spoken.txt"
"""An optional file of the syllables that were really said in each training utterance."""

_SYNTHETIC_CREDIT = "The sentences are from HKCanCor (Luke and Wong), CC BY."


def is_cusent(root: Path) -> bool:
    """Whether `root` has train.text beside a folder called train."""
    return "train.text" in list_folder(root) and "train" in subfolders(root)


def read_cusent(root: Path) -> Corpus:
    """Import each .text file in `root` as a set of that name."""
    root = root.resolve()
    files = list_folder(root)
    skipped: dict[str, str] = {}
    folders = subfolders(root)
    texts = {name[:-5]: path for name, path in files.items() if name.endswith(".text")}
    # A set with no folder of its own, as dev often is, has its recordings among the training ones.
    sets = {
        name: _read_set(folders.get(name, folders["train"]), path, skipped)
        for name, path in texts.items()
    }
    for name in texts.keys() - folders.keys():
        borrowed = {utterance.audio for utterance in sets[name]}
        sets["train"] = [u for u in sets["train"] if u.audio not in borrowed]
        note(f"{name}.text has no folder, so its recordings are from train/, and do not train")
    for utterance in chain(*sets.values()):
        skipped.pop(str(utterance.audio), None)
    synthetic = SYNTHETIC_MARKER.lower() in files
    return Corpus(
        "synthetic" if synthetic else root.name,
        finish_sets(root, sets, skipped),
        lexicon=first_present(files, ["lexicon.txt"]),
        lm_text=first_present(files, ["lm-text.txt"]),
        synthetic=synthetic,
        credit=_SYNTHETIC_CREDIT if synthetic else "",
        skipped=skipped,
    )


def _read_set(folder: Path, text_file: Path, skipped: dict[str, str]) -> list[Utterance]:
    with legacy_encoding("big5hkscs", prefer_enclosing=True):  # what the corpus comes in
        transcripts = {key: words_of(text) for key, (_, text) in keyed_lines(text_file).items()}
    unmatched = {key.lower(): key for key in transcripts}
    utterances = []
    for speaker, speaker_folder in subfolders(folder).items():
        recordings = {audio_stem(name): path for name, path in list_folder(speaker_folder).items()}
        for stem, audio in recordings.items():
            if stem is None:
                continue
            ids = [*(f"{speaker}{joiner}{stem}" for joiner in ("_", "-", "", "/")), stem]
            if listed_id := next((name for name in ids if name in unmatched), None):
                key = unmatched.pop(listed_id)
                utterances.append(
                    Utterance(safe_id(key), safe_id(speaker), audio, transcripts[key])
                )
            else:
                skipped[str(audio)] = "it has no transcript"
    # A transcript without a recording stays, so that its audio is reported as missing.
    for key in unmatched.values():
        audio = folder / f"{key}.wav"
        utterances.append(Utterance(safe_id(key), safe_id(key), audio, transcripts[key]))
    return utterances
