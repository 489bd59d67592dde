import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import senone
from senone.corpus.mlf import read_mlf
from senone.corpus.textgrid import read_tiers
from senone.scoring.error_rate import count_errors


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def test_boundaries_are_near_the_truth(command, model, folder_of, tmp_path):
    path, corpus = model
    command("align", path, folder_of(tmp_path / "in", corpus.sets["test"]), "-o", tmp_path / "out")
    errors = []
    for u in corpus.sets["test"]:
        found = read_tiers(tmp_path / "out" / u.speaker / f"{u.audio.stem}.TextGrid")["phones"]
        truth = [label for label in u.phone_labels if label.name != "SIL"]
        if [x.name for x in found] == [x.name for x in truth]:
            errors += [a.start - b.start for a, b in zip(found, truth, strict=True)]
    assert len(errors) > 3000  # measured: 3102
    assert np.abs(errors).mean() < 0.014  # measured: 0.0128 s
    assert abs(np.mean(errors)) < 0.005  # measured: 0.0046 s


def test_every_format_says_the_same(command, model, folder_of, tmp_path):
    u = model[1].sets["test"][0]
    root, stem = folder_of(tmp_path / "in", [u]), tmp_path / "out" / u.speaker / u.audio.stem
    for form in "textgrid", "ctm", "mlf", "json":
        command("align", model[0], root, "-o", tmp_path / "out", "--format", form, "--syllables")
    tiers = read_tiers(stem.with_suffix(".TextGrid"))
    (whole,) = json.loads(stem.with_suffix(".json").read_text())["utterances"]
    for tier in "words", "syllables", "phones":
        ctm = [line.split() for line in stem.with_suffix(f".{tier}.ctm").read_text().splitlines()]
        starts = pytest.approx([label.start for label in tiers[tier]], abs=1e-3)
        assert [x["start"] for x in whole[tier]] == starts and [float(x[2]) for x in ctm] == starts
        assert all(0 < x["confidence"] <= 1 for x in whole[tier])
    assert tuple(label.name for label in tiers["words"]) == u.words
    assert read_mlf(stem.with_suffix(".mlf")) == {f"{u.speaker}_{u.audio.stem}": u.words}


def test_wrong_and_missing_words_show_and_failures_are_named(command, model, folder_of, tmp_path):
    first, second, third, fourth, *rest = model[1].sets["test"][:10]
    spoilt = [
        replace(first, words=(*first.words[:2], "YESTERDAY", *first.words[3:])),
        replace(second, words=second.words[:1] + second.words[4:]),
        replace(third, words=third.words * 30, speaker="=1"),
        replace(fourth, words=("ZIBBLE", *fourth.words[1:])),
    ]
    command(
        "align",
        model[0],
        folder_of(tmp_path / "in", spoilt + rest),
        "-o",
        tmp_path / "out",
        "--format=json",
    )
    assert {row["id"] for row in table(tmp_path / "out/suspects.tsv")} == {
        f"{u.speaker}_{u.audio.stem}" for u in (first, second)
    }
    (whole,) = json.loads(
        (tmp_path / "out" / first.speaker / f"{first.audio.stem}.json").read_text()
    )["utterances"]
    assert whole["words"][2]["confidence"] < 0.3 < whole["words"][0]["confidence"]
    (failed,) = table(tmp_path / "out/failed.tsv")
    assert re.search(
        rf"{third.audio.stem}\.wav: .* do not fit between 0.00 s and", failed["reason"]
    )
    (unknown,) = table(tmp_path / "out/unknown-words.tsv")
    assert failed["id"].startswith("'=1")  # which a spreadsheet does not take for a formula
    assert unknown["word"] == "ZIBBLE" and unknown["guess"].startswith("Z ")


def test_a_users_file_is_never_replaced(command, model, folder_of, tmp_path):
    root = folder_of(tmp_path, model[1].sets["test"][:1])
    for _ in range(2):
        command("align", model[0], root, "-o", root)
    (grid,) = root.glob("*/*.TextGrid")
    grid.write_text("corrected")
    assert "has been edited" in command("align", model[0], root, "-o", root, status=1)
    assert grid.read_text() == "corrected"


def test_a_phone_that_the_model_lacks_is_named_by_line(command, model, folder_of, tmp_path):
    root = folder_of(tmp_path / "in", model[1].sets["test"][:1])
    (tmp_path / "lex").write_text("CAT K AE T\nLOCH L AA X\n")
    output = command(
        "align", model[0], root, "-o", tmp_path, "--lexicon", tmp_path / "lex", status=1
    )
    assert "lex:2: spells 'LOCH' with the phone 'X'" in output


def test_a_long_recording_is_aligned_and_transcribed_in_pieces(model):
    loaded, utterances = senone.load(model[0]), model[1].sets["test"][:50]
    parts = [soundfile.read(u.audio, dtype="int16")[0] for u in utterances]
    starts = np.cumsum([0, *map(len, parts)]) / 16_000
    words = [word for u in utterances for word in u.words]
    found = loaded.align(np.concatenate(parts), " ".join(words), rate=16_000)
    truth = [at + x.start for u, at in zip(utterances, starts, strict=False) for x in u.word_labels]
    assert starts[-1] > 130
    near = np.abs(np.subtract([w.start for w in found.words], truth)) < 0.06
    assert near.mean() > 0.88  # measured: 0.90, and 0.93 with a transform for each sentence
    heard = loaded.transcribe(np.concatenate(parts), rate=16_000)
    # Five speakers in loud noise share one transform here.
    assert count_errors(words, heard.text.split()).rate < 42  # measured: 38.5


def test_transcribe_prints_a_line_a_file(command, model, tmp_path):
    u = model[1].sets["test"][0]
    soundfile.write(
        tmp_path / "phone.flac", soxr.resample(soundfile.read(u.audio)[0], 16_000, 8000), 8000
    )
    (tmp_path / "empty.wav").touch()
    output = command(
        "transcribe", model[0], u.audio, "empty.wav", "phone.flac", cwd=tmp_path, status=1
    )
    lines = dict(line.split("\t") for line in output.splitlines() if "\t" in line)
    assert lines.keys() == {u.audio.stem, "phone"}
    assert count_errors(u.words, lines[u.audio.stem].split()).errors <= 3  # measured: 2 of 7
    assert "8000 Hz and the model at 16000 Hz" in output and "empty.wav: is empty" in output

    (tmp_path / "lm").write_text("\\data\\\nngram 1=2\n\\1-grams:\n-1 cat\n-1 zibble\n\\end\\\n")
    output = command("transcribe", model[0], u.audio, "--lm", tmp_path / "lm", "--times")
    assert {line.split()[4] for line in output.splitlines()[:-1]} <= {"CAT", "zibble"}
    assert output.endswith("guessed pronunciations: zibble\n")


def test_the_documented_example_runs(model, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/own-recordings.md").read_text("utf-8")
    (code,) = re.findall("```python\n(.*?)```", page, re.S)
    u = model[1].sets["test"][0]
    (tmp_path / "model.senone").symlink_to(model[0])
    (tmp_path / "hello.wav").symlink_to(u.audio)
    (tmp_path / "hello.txt").write_text(" ".join(u.words))
    monkeypatch.chdir(tmp_path)
    exec(code)
    printed = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert tuple(printed[: len(u.words)]) == u.words


def test_a_folder_is_transcribed_and_then_scored_against_itself(
    command, model, folder_of, tmp_path
):
    utterances = model[1].sets["test"][-30:]
    root = folder_of(tmp_path / "in", utterances)
    (tmp_path / "heard").write_text(command("transcribe", model[0], root))
    output = command("score", root, tmp_path / "heard")
    assert "warning" not in output
    assert float(re.match(r"WER (\S+)%", output)[1]) < 13  # measured: 10.5
    assert f"in {sum(len(u.words) for u in utterances)} words" in output


def test_one_recording_is_a_corpus(command, model, folder_of, tmp_path):
    first, second = model[1].sets["test"][:2]
    audio = folder_of(tmp_path / "in", [first, second]) / first.speaker / f"{first.audio.stem}.wav"
    command("align", model[0], audio, "-o", tmp_path / "out")
    assert [path.stem for path in tmp_path.rglob("*.TextGrid")] == [first.audio.stem]
    assert "is a folder" in command("align", audio.parent, audio, "-o", tmp_path, status=1)


def test_text_in_another_script_gets_a_warning(command, model, folder_of, tmp_path):
    root = folder_of(tmp_path / "in", model[1].sets["test"][:1])
    next(root.glob("*/*.txt")).write_text("雞 先生 問", "utf-8")
    assert "can pronounce 0% of the words" in command("align", model[0], root, "-o", tmp_path / "o")


def test_a_path_is_no_transcript(model):
    with pytest.raises(senone.SenoneError, match="as a string"):
        senone.load(model[0]).align(model[1].sets["test"][0].audio, Path("hello.txt"))


def test_transcripts_that_are_all_off_by_one_are_doubted(command, model, folder_of, tmp_path):
    nine = model[1].sets["test"][:9]
    shifted = [replace(u, words=other.words) for u, other in zip(nine, nine[1:], strict=False)]
    command("align", model[0], folder_of(tmp_path / "in", shifted), "-o", tmp_path)
    rows = table(tmp_path / "suspects.tsv") + table(tmp_path / "failed.tsv")
    assert len({row["id"] for row in rows}) == len(shifted)
