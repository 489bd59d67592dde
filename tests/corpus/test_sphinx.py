from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.corpus.layouts import read_corpus
from senone.errors import InputError

FILES = {
    "etc/toy_train.fileids": "tr/bob/b1\ntr/ann/a1\ntr/ann/gone\ntr/ann/untold\n",
    "etc/toy_train.transcription": "<s> A(2) <sil> B </s> (a1)\nC (b1)\nD (gone)\nE (unlisted)\n",
    "etc/toy_test.fileids": "te\\cy\\c1.wav\n",
    "etc/toy_test.transcription": "F G (c1)\n",
    "etc/toy.dic": "",
    "etc/a.lm": "",
    "etc/toy.lm": "",
    "wav/tr/ann/a1.flac": "",
    "wav/tr/Bob/B1.SPH": "",
}


def test_lists_are_paired_by_id(folder_of):
    root = folder_of(FILES)
    corpus = read_corpus(root)
    assert [(u.id, u.speaker, u.audio, u.words) for u in corpus.sets["train"]] == [
        ("a1", "ann", root / "wav/tr/ann/a1.flac", ("A", "B")),
        ("b1", "bob", root / "wav/tr/Bob/B1.SPH", ("C",)),
    ]
    assert set(corpus.skipped) == {"gone", "tr/ann/untold", "unlisted"}
    assert (corpus.lexicon.name, corpus.lm.name) == ("toy.dic", "toy.lm")


def test_a_test_utterance_stays_without_its_audio(folder_of):
    (utterance,) = read_corpus(folder_of(FILES)).sets["test"]
    assert (utterance.id, utterance.words, utterance.audio.exists()) == ("c1", ("F", "G"), False)


def test_speakers_may_share_a_file_name(folder_of):
    files = {
        "etc/x_train.fileids": "s 2/sa1\ns1/sa1\n",
        "etc/x_train.transcription": "TWO (sa1)\nONE (sa1)\n",
        "wav/s1/sa1.wav": "",
        "wav/s 2/sa1.wav": "",
    }
    train = read_corpus(folder_of(files)).sets["train"]
    assert [(u.id, u.words) for u in train] == [("s1-sa1", ("ONE",)), ("s_2-sa1", ("TWO",))]


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("transcription", "A (a1)\nB\n", "transcription:2: has no utterance id"),
        ("transcription", "A (a1)\nB (a1)\n", "transcription:2: has 2 line"),
        ("fileids", "tr/ann/a1\ntr/ann/a1\n", "fileids:2: lists tr/ann/a1 twice"),
        ("fileids", "other\n", "lists none of the ids"),
        ("fileids", "tr/ann/gone\n", "no usable training utterances"),
    ],
)
def test_faults_are_located(folder_of, name, text, message):
    with pytest.raises(InputError, match=message):
        read_corpus(folder_of(FILES | {f"etc/toy_train.{name}": text}))


@given(st.lists(st.lists(st.text("AÉ'.", min_size=1), min_size=1), min_size=1), st.randoms())
def test_line_order_does_not_matter(folder_of, sentences, random):
    ids = [f"s/{n}" for n in range(len(sentences))]
    lines = [f"<s> {' '.join(words)} </s> ({n})" for n, words in enumerate(sentences)]
    random.shuffle(ids)
    random.shuffle(lines)
    files = {"etc/toy_test.fileids": "\n".join(ids), "etc/toy_test.transcription": "\n".join(lines)}
    test = read_corpus(folder_of(FILES | files)).sets["test"]
    assert [(u.id, list(u.words)) for u in test] == sorted(
        (str(n), words) for n, words in enumerate(sentences)
    )


@given(st.text("a1/.\\() \n"), st.text("a1/.\\()<s> \n"))
def test_any_lists_are_read_or_refused(folder_of, fileids, transcription):
    files = {"etc/toy_test.fileids": fileids, "etc/toy_test.transcription": transcription}
    with suppress(InputError):
        read_corpus(folder_of(FILES | files))


def test_an4(corpora):
    corpus = read_corpus(corpora / "an4")
    assert {name: len(members) for name, members in corpus.sets.items()} == {
        "train": 948,
        "test": 130,
    }
    assert len({u.speaker for u in corpus.sets["train"]}) == 74
    assert sum(len(u.words) for u in corpus.sets["test"]) == 773
