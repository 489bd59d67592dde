import re

import numpy as np
import soundfile
import soxr

from senone.inference.model import load
from senone.inference.model_file import load_bundle


def finite(bundle):
    return np.isfinite(bundle.system.model.emissions.packed.gaussians).all()


def test_three_utterances_make_a_usable_model(command, speech, folder_of, tmp_path):
    three = speech.sets["train"][:3]
    output = command("train", folder_of(tmp_path / "in", three), "-o", tmp_path / "m")
    assert "CMUdict" in output and "very little speech" in output and "stay untrained" in output
    assert finite(load_bundle(tmp_path / "m")) and not list(tmp_path.glob(".*"))
    assert len(load(tmp_path / "m").align(three[0].audio, "Judge the azure thing").words) == 4


def test_one_word_a_file_at_8_khz_in_letters(command, speech, tmp_path):
    (tmp_path / "in").mkdir()
    words = [(u, word) for u in speech.sets["train"][:6] for word in u.word_labels]
    for n, (u, word) in enumerate(words):
        samples = soundfile.read(
            u.audio, start=max(int(16_000 * word.start) - 800, 0), stop=int(16_000 * word.end) + 800
        )[0]
        soundfile.write(tmp_path / f"in/{n}.wav", soxr.resample(samples, 16_000, 8000), 8000)
        (tmp_path / f"in/{n}.txt").write_text(
            word.name.lower()[:3].translate(dict(zip(b"aeiouts", "αειουτσ", strict=True))) + "ж",
            "utf-8",
        )
    assert "the letters of each word" in command("train", tmp_path / "in", "-o", tmp_path / "m")
    bundle = load_bundle(tmp_path / "m")
    assert (
        bundle.analysis.heard_rate == 8000
        and finite(bundle)
        and "ж" in bundle.system.model.scheme.phones
    )


def messy(root, speech, folder_of):
    """Mixed formats that are all good, and five recordings that are not."""
    folder_of(root / "é e", speech.sets["train"][:24])
    paths = sorted(root.rglob("*.wav"))
    forms = [
        (".wav", 48_000, "FLOAT"),
        (".wav", 44_100, "PCM_24"),
        (".flac", 22_050, None),
        (".mp3", 16_000, None),
        (".ogg", 16_000, "OPUS"),
    ]
    for path, (suffix, rate, kind) in zip(paths[5:], forms, strict=False):
        samples = soxr.resample(soundfile.read(path)[0], 16_000, rate)
        path.unlink()
        soundfile.write(path.with_suffix(suffix), np.column_stack((samples, samples)), rate, kind)
    paths[0].write_bytes(b"")
    paths[1].write_bytes(paths[1].read_bytes()[:9000])
    soundfile.write(paths[2], np.zeros(9000), 16_000)
    soundfile.write(paths[3], np.full(9000, np.nan), 16_000, "FLOAT")
    soundfile.write(paths[4], soundfile.read(paths[4])[0][:1500], 16_000)
    samples = soundfile.read(paths[12])[0]
    soundfile.write(
        paths[12], np.concatenate((np.zeros(32_000), samples)), 16_000
    )  # digital silence
    paths[13].with_suffix(".txt").write_text("Blorp blorp flimp.")
    return [path.stem for path in paths[:5]], paths


def test_validation_reports_everything_at_once(command, speech, folder_of, tmp_path):
    bad, paths = messy(tmp_path / "in", speech, folder_of)
    paths[14].with_suffix(".txt").write_bytes("déjà vu".encode("cp1252"))
    (tmp_path / "lex").write_text(speech.lexicon.read_text() + "LONELY\nODD 1.5 AH\n")
    output = command("validate", tmp_path / "in", "--lexicon", tmp_path / "lex", status=1)
    assert "7 problems" in output and len(re.findall(r"lex:\d+: ", output)) == 2
    assert all(f"{name}.wav: " in output for name in bad) and "Read as cp1252" in output
    assert (
        re.search(r"2  BLORP\n +1  FLIMP", output)
        and "Rare phones" in output
        and "48000 Hz" in output
    )


def test_training_goes_on_without_bad_recordings_and_lists_them(
    command, speech, folder_of, tmp_path
):
    bad, _ = messy(tmp_path / "in", speech, folder_of)
    command("train", tmp_path / "in", "--lexicon", speech.lexicon, "-o", tmp_path / "m")
    skipped = [
        line.split("\t")[0] for line in (tmp_path / "m.skipped.txt").read_text("utf-8").splitlines()
    ]
    assert sorted(name.rpartition("_")[2] for name in skipped) == bad
    assert (tmp_path / "m.unknown-words.txt").read_text().startswith("BLORP\t2\tB L ")
    assert finite(load_bundle(tmp_path / "m"))


def test_another_file_is_not_replaced_by_a_model(command, speech, folder_of, tmp_path):
    corpus = folder_of(tmp_path / "in", speech.sets["train"][:3])
    (tmp_path / "notes").write_text("mine")
    assert "not a model" in command("train", corpus, "-o", tmp_path / "notes", status=1)
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_few_words_are_added_to_cmudict_and_a_foreign_lexicon_is_a_problem(
    command, speech, folder_of, tmp_path
):
    root, lexicon = folder_of(tmp_path / "in", speech.sets["train"][:3]), tmp_path / "lex"
    next(root.glob("*/*.txt")).write_text("Take 3—and zibble.", "utf-8")
    lexicon.write_text("3 TH R IY1\nzibble Z IH1 B AH0 L\n")
    output = command("validate", root, "--lexicon", lexicon)
    assert "CMUdict and" in output and "Unknown words" not in output
    lexicon.write_text("gato g a t o\n")
    assert "No word of the text is in" in command("validate", root, "--lexicon", lexicon, status=1)


def test_text_without_spaces_is_parted(command, speech, folder_of, tmp_path):
    root = folder_of(tmp_path / "in", speech.sets["train"][:1])
    next(root.glob("*/*.txt")).write_text("雞先生問\uff1a「點樣搭車出去呀」", "utf-8")
    assert "words:  雞 先生 問 點樣 搭車 出去 呀" in command("validate", root)
