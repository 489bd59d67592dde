from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.corpus.audio import read_audio
from senone.corpus.layouts import read_corpus
from senone.errors import InputError


def chapters(parent="", **speakers):
    files = {}
    for folder, numbers in speakers.items():
        for n in numbers:
            stem = f"{parent}{folder.replace('_', '-')}/{n}/7/{n}-7"
            files |= {f"{stem}.trans.txt": f"{n}-7-0000 IT'S HERE\n", f"{stem}-0000.flac": ""}
    return files


def speakers(corpus):
    return {name: [u.speaker for u in members] for name, members in corpus.sets.items()}


@pytest.mark.parametrize("parent", ["", "LibriSpeech/"])
def test_official_folders(folder_of, parent):
    files = chapters(
        parent,
        train_clean_100=[2, 1],
        train_clean_5=[1],
        train_other_500=[3],
        dev_clean=[4],
        dev_other=[5],
        test_clean=[6],
        test_other=[7],
    )
    corpus = read_corpus(folder_of(files))
    expected = {"train": ["1", "2", "3"], "dev": ["4", "5"], "test-clean": ["6"]}
    assert speakers(corpus) == expected | {"test-other": ["7"]}
    assert corpus.sets["train"][0].words == ("IT'S", "HERE")


def test_dev_speakers_are_shared_out_when_there_is_no_test(folder_of):
    sets = speakers(read_corpus(folder_of(chapters(train_clean_5=[1], dev_clean_2=[2, 3, 4, 5]))))
    assert len(sets["dev"]) == 2 and sorted(sets["dev"] + sets["test"]) == list("2345")


def test_missing_audio_and_missing_transcripts(folder_of):
    root = folder_of(chapters(train=[1, 2], test=[3]) | {"train/1/7/1-7-0001.flac": ""})
    (root / "train/2/7/2-7-0000.flac").unlink()
    (root / "test/3/7/3-7-0000.flac").unlink()
    corpus = read_corpus(root)
    assert speakers(corpus) == {"train": ["1"], "test": ["3"]}
    assert set(corpus.skipped) == {"2-7-0000", str(root / "train/1/7/1-7-0001.flac")}


@pytest.mark.parametrize("line", ["A LINE WITH NO ID", "1-7-0000 AGAIN"])
def test_faults_are_located(folder_of, line):
    files = chapters(train=[1]) | {"train/1/7/1-7.trans.txt": f"1-7-0000 A\n{line}\n"}
    with pytest.raises(InputError, match="trans.txt:2:"):
        read_corpus(folder_of(files))


@given(st.lists(st.sampled_from(["1-7-0000", "1-7-1", " ", "\n", "\u200b", "(", "A"])))
def test_any_transcript_is_read_or_refused(folder_of, pieces):
    with suppress(InputError):
        read_corpus(folder_of(chapters(train=[1]) | {"train/1/7/1-7.trans.txt": "".join(pieces)}))


def test_the_mini_corpus(corpora):
    corpus = read_corpus(corpora / "librispeech-mini")
    assert [len(set(names)) for names in speakers(corpus).values()] == [28, 16, 24]
    assert sum(len(u.words) for u in corpus.sets["test"]) == 10820
    assert corpus.lexicon and corpus.lm and corpus.lm_text and not corpus.skipped
    assert len(read_audio(corpus.sets["test"][0].audio, 16000)) > 16000
