"""Recordings that their transcripts do not match throughout, in speech with true times."""

import csv

import numpy as np
import pytest
import soundfile

import senone
from benchmarks.long_recordings import judged, word_times
from benchmarks.spoilt_recordings import FAULTS, PLACES, RATE, Sentence, joined, spoilt
from senone.corpus.layouts import read_corpus


def sentences_of(corpus, name):
    """Each speaker's sentences."""
    speakers = {}
    for u in corpus.sets[name]:
        times = np.array([(label.start, label.end) for label in u.word_labels])
        samples = soundfile.read(u.audio, dtype="float32")[0]
        speakers.setdefault(u.speaker, []).append(Sentence(samples, u.words, times))
    return list(speakers.values())


@pytest.fixture(scope="module")
def loaded(model):
    return senone.load(model[0])


@pytest.fixture(scope="module")
def speakers(model):
    return sentences_of(model[1], "test")


def aligned(loaded, recording):
    return loaded.align(recording.samples, " ".join(recording.words), rate=RATE)


def write(folder, name, recording):
    folder.mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / f"{name}.wav", recording.samples, RATE)
    (folder / f"{name}.txt").write_text(" ".join(recording.words))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_passage_is_listed_and_costs_only_itself(loaded, speakers, fault, place):
    case = spoilt(speakers[0], speakers[1] + speakers[2], fault, place)
    found = aligned(loaded, case.recording)
    near, is_listed, other_passages = judged(found, case)
    print(near, found.passages)
    assert near >= 0.97 and is_listed and not other_passages
    assert len(found.states) == len(loaded.features(case.recording.samples, rate=RATE))


def test_a_sentence_after_zeros_is_aligned_as_without_them(loaded, speakers):
    sentence = speakers[0][0]
    plain = word_times(aligned(loaded, sentence), len(sentence.words))
    found = aligned(loaded, spoilt([sentence], [], "zeros", "start").recording)
    assert word_times(found, len(sentence.words)) - 20 == pytest.approx(plain, abs=0.03)


def test_a_short_recording_keeps_the_words_that_it_holds(loaded, speakers):
    case = spoilt(speakers[0][:2], speakers[1], "unspoken text", "middle")
    near, is_listed, _ = judged(aligned(loaded, case.recording), case)
    assert near > 0.9 and is_listed


def test_more_unspoken_text_than_the_search_looks_ahead_is_passed(corpora):
    """On real text, since the built-in grammar's sentences are too alike to tell apart."""
    dev = read_corpus(corpora / "librispeech-mini").sets["dev"]
    said, extra = dev[:10], [word for u in dev[-80:] for word in u.words][:600]
    samples = np.concatenate([soundfile.read(u.audio)[0] for u in said])
    texts = [" ".join(u.words) for u in said]
    text = " ".join([*texts[:5], *extra, *texts[5:]])
    found = senone.load("english").align(samples, text, rate=RATE)
    assert [len(p.words) for p in found.passages] == [pytest.approx(600, abs=3)]


def test_a_right_transcript_has_no_passages(loaded, speakers):
    assert not aligned(loaded, joined(speakers[0] + speakers[1])).passages


def test_the_command_lists_passages_in_the_recordings_time(command, model, speakers, tmp_path):
    case = spoilt(speakers[0], [], "music", "middle")
    write(tmp_path / "in", "talk", case.recording)
    assert "passages.tsv" in command("align", model[0], tmp_path / "in", "-o", tmp_path)
    (row,) = csv.DictReader((tmp_path / "passages.tsv").read_text().splitlines(), delimiter="\t")
    assert row["kind"] == "untranscribed"
    times = float(row["start"]), float(row["end"])
    assert times == pytest.approx((case.start, case.end), abs=0.5)
