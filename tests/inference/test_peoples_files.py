"""The built-in model on real speech, in the files that people bring."""

import json
import shutil
import subprocess

import numpy as np
import pympi
import pytest
import soundfile
from people import write_files

import senone
from senone.corpus.mlf import read_mlf
from senone.corpus.textgrid import read_tiers, textgrid_text
from senone.corpus.utterance import Label

TEXT = "Mr. Quilter is the apostle of the middle classes, and we are glad to welcome his gospel."


@pytest.fixture(scope="module")
def english():
    return senone.load("english")


@pytest.fixture(scope="module")
def real(corpora):
    """The samples and the text of an utterance of librispeech-mini, by its id."""

    def find(name):
        (audio,) = (corpora / "librispeech-mini").glob(f"*/*/*/{name}.*")
        lines = next(audio.parent.glob("*.trans.txt")).read_text().splitlines()
        text = next(line for line in lines if line.startswith(name)).partition(" ")[2]
        return soundfile.read(audio, dtype="float32")[0], text

    return find


@pytest.fixture
def quilter(real, tmp_path):
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in/a.wav", real("1272-128104-0000")[0], 16_000)
    return write_files(tmp_path / "in", {"a.txt": TEXT})


def starts(intervals):
    return [interval.start for interval in intervals]


@pytest.mark.parametrize("noise", ["{NS}", "(laughs)", "[door slams]", "(door slams)"])
def test_a_noise_has_its_own_label_and_moves_nothing(english, real, noise):
    samples, _ = real("1272-128104-0000")
    plain = english.align(samples, TEXT, rate=16_000)
    found = english.align(samples, f"{noise} {TEXT}", rate=16_000)
    assert found.words[0].text == noise and noise not in found.unknown
    assert starts(found.words[1:]) == pytest.approx(starts(plain.words), abs=0.05)


def test_spoken_words_in_round_brackets_are_words(english, real):
    found = english.align(
        real("1272-128104-0000")[0], TEXT.replace("middle", "(middle)"), rate=16_000
    )
    assert "middle" in [word.text for word in found.words]


def test_the_audio_picks_among_a_numbers_readings(english, corpora):
    lines = (corpora / "an4/etc/an4_test.transcription").read_text().splitlines()
    digits = dict(
        zip(
            ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"],
            "0123456789",
            strict=True,
        )
    )
    tried = 0
    for *words, name in map(str.split, lines):
        if words[-3:] == ["NINETEEN", "SIXTY", "SEVEN"]:
            typed = [*words[:-3], "1967"]
        elif len(words) >= 4 and all(word in digits for word in words[-4:]) and words[-4] == "ONE":
            typed = [*words[:-4], "".join(map(digits.get, words[-4:]))]
        else:
            continue
        (audio,) = (corpora / "an4/wav").glob(f"*/*/{name.strip('()')}.*")
        found, tried = english.align(audio, " ".join(typed)), tried + 1
        assert [word.text.upper() for word in found.words] == words
        assert [word.text for word in found.as_typed] == typed
    assert tried >= 2


def test_outputs_can_carry_what_was_typed(command, quilter, tmp_path):
    options = "--as-typed", "--stress", "--keep-tiers", "--syllables"
    command("align", "english", quilter, "-o", tmp_path, *options)
    tiers = {k: [x.name for x in v] for k, v in read_tiers(tmp_path / "a.TextGrid").items()}
    assert list(tiers)[:4] == ["utterances", "words", "syllables", "phones"]
    assert tiers["utterances"] == [TEXT] and tiers["words"] == TEXT.split()
    assert tiers["syllables"][-2:] == ["G AA1", "S P AH0 L"]


def test_our_own_output_can_be_aligned_again(command, quilter, tmp_path):
    command("align", "english", quilter, "-o", tmp_path / "first")
    shutil.copy(quilter / "a.wav", tmp_path / "first")
    command("align", "english", tmp_path / "first/a.wav", "-o", tmp_path, "--format", "eaf")
    first = read_tiers(tmp_path / "first/a.TextGrid")["words"]
    again = pympi.Eaf(str(tmp_path / "a.eaf"), suppress_version_warning=True)
    times, _, words = zip(*again.get_annotation_data_for_tier("words"), strict=True)
    assert list(words) == [word.name for word in first]
    assert np.divide(times, 1000) == pytest.approx(starts(first), abs=0.04)


def test_two_people_at_once_each_on_a_channel(command, english, real, tmp_path):
    (left, zoes), (right, anns) = real("1272-128104-0000"), real("7976-105575-0015")
    both = np.zeros((max(len(left), len(right)), 2), np.float32)
    both[: len(left), 0], both[: len(right), 1] = left, right
    soundfile.write(tmp_path / "talk.wav", both, 16_000)
    seconds = len(both) / 16_000
    tiers = {
        "Zoe": [Label(0, len(left) / 16_000, zoes)],
        "Ann": [Label(0, len(right) / 16_000, anns)],
    }
    write_files(tmp_path, {"talk.TextGrid": textgrid_text(tiers, seconds)})

    command("align", "english", tmp_path / "talk.wav", "-o", tmp_path / "out", "--keep-tiers")
    found = read_tiers(tmp_path / "out/talk.TextGrid")
    assert list(found)[:3] == ["Zoe", "Ann", "Zoe - words"]
    for name, samples, text in ("Zoe", left, zoes), ("Ann", right, anns):
        alone = english.align(samples, text, rate=16_000)
        assert starts(found[f"{name} - words"]) == pytest.approx(starts(alone.words), abs=0.02)
    command("align", "english", tmp_path / "talk.wav", "-o", tmp_path / "out", "--format", "ctm")
    lines = (tmp_path / "out/talk.words.ctm").read_text().splitlines()
    assert [line.split()[:2] for line in (lines[0], lines[-1])] == [["talk", "1"], ["talk", "2"]]


def test_ctm_keeps_kaldis_recording_id(command, quilter, tmp_path):
    write_files(
        quilter, {"wav.scp": "rec-7 a.wav", "segments": "u rec-7 0 -1", "text": f"u {TEXT}"}
    )
    command("align", "english", quilter, "-o", tmp_path, "--format", "ctm")
    assert (tmp_path / "a.words.ctm").read_text().startswith("rec-7 1 0.")


def test_mlf_entries_pair_with_feature_files(command, quilter, tmp_path):
    corpus = tmp_path / "corpus"
    shutil.copytree(quilter, corpus / "ann")
    command("align", "english", corpus, "-o", tmp_path, "--format", "mlf")
    command("features", corpus, "-o", tmp_path / "htk", "--format", "htk")
    entries = [name.rpartition("/")[2] for name in read_mlf(tmp_path / "ann/a.mlf")]
    assert entries == [path.stem for path in (tmp_path / "htk").glob("*.htk")] == ["ann_a"]


def test_features_need_no_transcript(command, quilter, tmp_path):
    (quilter / "a.txt").unlink()
    for corpus in quilter, quilter / "a.wav":
        assert "Listed 1 utterance" in command("features", corpus, "-o", tmp_path / "out")


def test_validate_shows_how_it_read_and_the_others_give_the_same_notes(command, quilter, tmp_path):
    (quilter / "a.txt").unlink()
    write_files(
        quilter, {"list.csv": f'file,who,start,end,text,age\na.wav,ann,0.2,5.8,"{{NS}} {TEXT}",3'}
    )
    shown = command("validate", quilter)
    assert shown.startswith(f"Read {quilter} as a table")
    for part in "speaker ann", "from 0.20 s to 5.80 s", "{NS} mr. quilter", "(noise) | M IH S T ER":
        assert part in shown
    notes = [line for line in shown.splitlines() if line.startswith("note:")]
    assert len(notes) == 2
    for arguments in ("align", "english", quilter), ("train", quilter):
        said = command(*arguments, "-o", tmp_path / arguments[0])
        assert [line for line in said.splitlines() if line.startswith("note:")] == notes


def test_boundaries_fall_between_frames_unless_asked_not_to(command, quilter, tmp_path):
    def within_frame(*options):
        command("align", "english", quilter, "-o", tmp_path, "--format", "json", *options)
        phones = json.loads((tmp_path / "a.json").read_text())["utterances"][0]["phones"]
        return {round(10_000 * phone["start"]) % 100 for phone in phones}

    assert len(within_frame()) > 20 and within_frame("--no-refine") == {75}


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat: apt-get install praat")
def test_praat_opens_an_alignment(command, quilter, tmp_path):
    command("align", "english", quilter, "-o", tmp_path)
    script = 'Read from file: "a.TextGrid"\nword$ = Get label of interval: 1, 3\nwriteInfo: word$'
    write_files(tmp_path, {"script": script})
    praat = ["praat", "--no-pref-files", "--run", tmp_path / "script"]
    assert subprocess.check_output(praat, text=True).strip() == "quilter"


def test_it_transcribes_with_no_training(english, real):
    heard = english.transcribe(real("1272-128104-0000")[0], rate=16_000).text
    assert "middle classes" in heard and "glad to welcome his gospel" in heard
