"""Transcripts with times, in every form, beside a recording."""

import shutil
import subprocess

import numpy as np
import pympi
import pytest
from hypothesis import given
from hypothesis import strategies as st
from people import read, said, write_files
from praatio import textgrid

from senone.corpus.audio import read_utterance
from senone.corpus.elan import elan_text, read_elan
from senone.corpus.reading import Reading
from senone.corpus.textgrid import read_textgrid, textgrid_text
from senone.corpus.timed_transcripts import read_transcript
from senone.corpus.utterance import Label, Points
from senone.errors import InputError

TALK = [("Ann", 0.5, 2.25, "one two"), ("Ann", 5.0, 6.0, "four"), ("Bob", 2.0, 4.5, "and three")]
ANN, BOB = ([Label(*row[1:]) for row in TALK if row[0] == name] for name in ("Ann", "Bob"))
FORMS = {
    "a.srt": "1\n00:00:00,500 --> 00:00:02,250\nANN: <i>one</i>\ntwo\n\n2\n"
    "00:00:02,000 --> 00:00:04,500\nBOB: and three\n\n3\n00:00:05,000 --> 00:00:06,000\nANN: four",
    "a.en.vtt": "WEBVTT\n\nNOTE a remark\n\nfirst\n00:00.500 --> 00:02.250 align:start\n"
    "<v Ann>one two\n\n00:02.000 --> 00:04.500\n<v Bob>and three</v>\n\n"
    "00:05.000 --> 00:06.000\n<v Ann>four\n",
    "a.txt": "S1\tAnn\t0.5\t2.25\tone two\nS2\tBob\t2\t4.5\tand three\nS1\tAnn\t5.0\t6.0\tfour\n",
    "a.wav.txt": "Ann\t\t00:00:00.500\t0.5\t00:00:02.250\t2.25\t00:00:01.750\t1.75\tone two\n"
    "Ann\t\t00:00:05.000\t5.0\t00:00:06.000\t6.0\t00:00:01.000\t1.0\tfour\n"
    "Bob\t\t00:00:02.000\t2.0\t00:00:04.500\t4.5\t00:00:02.500\t2.5\tand three\n",
    "a.tsv": "Begin Time - msec\tEnd Time - msec\tDuration - msec\tAnn\tBob\tTranslation\n"
    "500\t2250\t1750\tone two\t\tuno dos\n"
    "2000\t4500\t2500\t\tand three\t\n5000\t6000\t1000\tfour\n",
    "a.csv": "tmin,tier,text,tmax\n0.5,Ann,one two,2.25\n2,Bob,and three,4.5\n5,Ann,four,6\n",
    "a.TextGrid": textgrid_text({"Ann": ANN, "Bob": BOB}, 8),
}


def talk(corpus):
    return [(speaker.capitalize(), *rest) for speaker, *rest in said(corpus)]


def with_tiers(root, grid, **reading):
    return read(write_files(root, {"a.wav": None, "a.TextGrid": textgrid_text(grid, 8)}), **reading)


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_utterances(tmp_path, name, encoding, end):
    write_files(tmp_path, {"a.wav": None, name: FORMS[name].replace("\n", end)}, encoding)
    assert talk(read(tmp_path)[0]) == TALK


def test_elan_as_another_library_writes_and_reads_it(tmp_path):
    document = pympi.Eaf()
    document.add_linguistic_type("gloss", "Symbolic_Association", timealignable=False)
    for name in "Ann", "Bob":
        document.add_tier(f"tx@{name}", part=name)
    for name, start, end, text in TALK:
        document.add_annotation(f"tx@{name}", int(1000 * start), int(1000 * end), text)
    document.add_tier("Spanish", "gloss", parent="tx@Ann")
    document.add_ref_annotation("Spanish", "tx@Ann", 600, "uno dos")
    document.to_file(str(tmp_path / "a.eaf"))
    corpus, notes = read(write_files(tmp_path, {"a.wav": None}))
    assert talk(corpus) == TALK and "Spanish" in notes

    (tmp_path / "ours.eaf").write_text(elan_text({"<Ann>": ANN}, tmp_path / "a.wav"), "utf-8")
    theirs = pympi.Eaf(str(tmp_path / "ours.eaf"), suppress_version_warning=True)
    assert theirs.get_annotation_data_for_tier("<Ann>") == [
        (500, 2250, "one two"),
        (5000, 6000, "four"),
    ]


def test_of_two_transcripts_it_says_which_it_took(tmp_path):
    write_files(tmp_path, {"a.wav": None, "a.txt": "plain", "a.TextGrid": FORMS["a.TextGrid"]})
    corpus, notes = read(tmp_path)
    assert said(corpus)[0][3] == "plain" and "Read the .txt and ignored the .TextGrid" in notes
    assert talk(read(tmp_path, tiers=("*",))[0]) == TALK


@pytest.mark.parametrize("name", ["translation", "style", "phone", "MAU", "Ann - phones", "ft@Ann"])
def test_a_tier_that_is_not_speech_is_no_speaker(tmp_path, name):
    corpus, notes = with_tiers(tmp_path, {name: BOB, "Ann": ANN})
    assert [text for *_, text in said(corpus)] == ["one two", "four"] and name in notes
    assert [text for *_, text in said(read(tmp_path, tiers=(name.upper(),))[0])] == ["and three"]


def test_a_tier_with_another_tiers_times_annotates_it(tmp_path):
    spanish = [Label(label.start, label.end, "uno") for label in ANN]
    corpus, notes = with_tiers(tmp_path, {"Ann": ANN, "Bob": BOB, "español": spanish})
    assert talk(corpus) == TALK and "español" in notes


def test_a_missing_tier_is_named_with_those_that_are_there(tmp_path):
    with pytest.raises(InputError, match="no tier called Zoe.*Ann, Bob"):
        with_tiers(tmp_path, {"Ann": ANN, "Bob": BOB}, tiers=("Zoe",))


@pytest.mark.parametrize("name", ["words", "ann - words", "ORT-MAU"])
def test_a_word_list_keeps_its_times(tmp_path, name):
    words = [Label(1, 1.5, "one"), Label(1.5, 2, "two"), Label(2, 6, "sp"), Label(6, 6.5, "three")]
    corpus, _ = with_tiers(tmp_path, {name: words, "phones": words})
    assert [row[1:] for row in said(corpus)] == [(0.75, 2.25, "one two"), (5.75, 6.75, "three")]


def test_a_truncated_textgrid_is_refused_and_a_short_one_is_read_whole(tmp_path):
    whole = FORMS["a.TextGrid"]
    for length in range(60, len(whole) - 8, 37):
        write_files(tmp_path, {"a.TextGrid": whole[:length]})
        with pytest.raises(InputError, match="truncated"):
            read_textgrid(tmp_path / "a.TextGrid")
    short = 'File type = "ooTextFile"\n"TextGrid"\n0 8 <exists> 1\n"IntervalTier" "a" 0 8 1 0 8 "x"'
    write_files(tmp_path, {"a.TextGrid": short})
    assert read_textgrid(tmp_path / "a.TextGrid")[0].labels == [Label(0, 8, "x")]


def test_a_silent_interval_is_named_in_the_files_time(tmp_path):
    samples = np.random.default_rng(0).normal(0, 0.1, 8 * 8000)
    samples[4 * 8000 :] = 0
    write_files(tmp_path, {"a.wav": samples, "a.TextGrid": textgrid_text({"Ann": ANN}, 8)})
    with pytest.raises(InputError, match="all zeros from 5.00 s to 6.00 s"):
        read_utterance(read(tmp_path)[0].sets["train"][1], 8000)


@pytest.mark.parametrize("leak", [0.0, 0.2])
def test_each_tier_is_on_its_own_channel(tmp_path, leak):
    voices = np.random.default_rng(0).normal(0, 0.1, (8 * 8000, 2))
    time = np.arange(len(voices)) / 8000
    for channel, labels in enumerate((BOB, ANN)):
        voices[:, channel] *= sum((x.start < time) & (time < x.end) for x in labels)
    files = {"a.wav": voices + leak * voices[:, ::-1], "a.TextGrid": FORMS["a.TextGrid"]}
    corpus, notes = read(write_files(tmp_path, files))
    assert [u.channel for u in corpus.sets["train"]] == [1, 1, 0] and "Ann=2,Bob=1" in notes
    for given_, channels in (("ann=1", "Bob=2"), [0, 0, 1]), (("mix",), [None] * 3):
        assert [u.channel for u in read(tmp_path, channels=given_)[0].sets["train"]] == channels


def test_one_microphone_in_stereo_is_mixed(tmp_path):
    mono = np.random.default_rng(0).normal(0, 0.1, (8 * 8000, 1))
    files = {"a.wav": mono * [1, 0.8], "a.TextGrid": FORMS["a.TextGrid"]}
    corpus, notes = read(write_files(tmp_path, files))
    assert {u.channel for u in corpus.sets["train"]} == {None} and "Mixed the channels" in notes


AWKWARD = [Label(-0.25, 5e-05, 'item [1]: "é" ! <b>'), Label(1, 2, "我\n😀 = 3")]


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat: apt-get install praat")
def test_praat_opens_what_we_write_and_we_read_each_of_its_forms(tmp_path):
    tiers = {"Zoe": AWKWARD, "tones": Points([Label(1.5, 1.5, "H*")]), "Ann": ANN}
    (tmp_path / "ours").write_text(textgrid_text(tiers, 8), "utf-8")
    forms = ["text", "short text", "chronological text", "binary"]
    saving = "".join(f'Save as {form} file: "{form}"\n' for form in forms)
    (tmp_path / "script").write_text(f'Read from file: "ours"\n{saving}')
    subprocess.run(["praat", "--no-pref-files", "--run", tmp_path / "script"], check=True)
    for form in forms:
        assert [(t.name, t.labels) for t in read_textgrid(tmp_path / form)] == list(tiers.items())


NAMES = st.text("ab é\"'[]!<&=我", min_size=1).map(str.strip).filter(bool)


@given(st.lists(st.integers(0, 9000), unique=True, min_size=2), st.data())
def test_what_we_write_reads_back_the_same(tmp_path_factory, edges, data):
    times = [edge / 1000 for edge in sorted(edges)]
    labels = [Label(a, b, data.draw(NAMES)) for a, b in zip(times[::2], times[1::2], strict=False)]
    tiers, path = {data.draw(NAMES): labels}, tmp_path_factory.getbasetemp() / "round-trip"
    path.write_text(elan_text(tiers, path), "utf-8")
    assert {tier.name: tier.labels for tier in read_elan(path)} == tiers
    path.write_text(textgrid_text(tiers, 9), "utf-8")
    assert {tier.name: tier.labels for tier in read_textgrid(path)} == tiers


def test_another_library_reads_our_textgrid(tmp_path):
    write_files(tmp_path, {"a.TextGrid": FORMS["a.TextGrid"]})
    grid = textgrid.openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=False)
    assert [(tier.name, *entry) for tier in grid.tiers for entry in tier.entries] == TALK


@pytest.mark.parametrize("name", [*FORMS, "a.eaf"])
@given(data=st.data())
def test_any_damage_gives_a_result_or_a_message(tmp_path_factory, name, data):
    root = tmp_path_factory.getbasetemp() / f"damaged {name}"
    text = FORMS.get(name) or elan_text({"Ann": ANN}, root / "a.wav")
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        junk = data.draw(st.text('"\t\n,;-:.019e<>/ é', max_size=4))
        text = text[:at] + junk + text[at + data.draw(st.integers(0, 30)) :]
    write_files(root, {name: text} if root.exists() else {name: text, "a.wav": None})
    try:
        utterances = read(root)[0].sets["train"]
    except InputError as error:
        assert error.remedy
    else:
        assert all(u.words and 0 <= u.start < (u.end or 9e99) for u in utterances)


def test_a_speakers_name_is_not_taken_for_text_that_is_missing(tmp_path):
    (tmp_path / "a.txt").write_text("S1\tAnn Lee\t0.5\t2.25\t\nS2\tBob Ray\t2\t4.5\t\n")
    with pytest.raises(InputError, match="which of its columns holds the text"):
        read_transcript(tmp_path / "a.txt", tmp_path / "a.wav", Reading())
