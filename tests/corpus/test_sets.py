"""Choosing among a corpus's tables and folders."""

import pytest

from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.split import hold_out
from senone.errors import InputError


@pytest.fixture(scope="module")
def common_voice(folder_of):
    def table(numbers):
        rows = (f'c{n // 2}\t{n}.mp3\t"第{n}句。\t2\t0\t\t\t\n' for n in numbers)
        return "client_id\tpath\tsentence\tup_votes\tdown_votes\tage\tgender\taccent\n" + "".join(
            rows
        )

    parts = {"train": range(4), "dev": [4], "test": [6], "validated": range(40), "other": []}
    files = {f"{name}.tsv": table(numbers) for name, numbers in parts.items()}
    return folder_of(files | {f"clips/{n}.mp3": "" for n in range(40)})


def sizes(corpus):
    return {name: len(utterances) for name, utterances in corpus.sets.items()}


def test_common_voice_is_split_by_speaker_from_all_that_is_validated(common_voice):
    assert sizes(read_corpus(common_voice)) == {"train": 4, "dev": 1, "test": 1}
    corpus = hold_out(read_corpus(common_voice, Reading(sets=("validated",))), 0.1, 0)
    assert sizes(corpus) == {"train": 32, "dev": 4, "test": 4}
    assert sum(len({u.speaker for u in members}) for members in corpus.sets.values()) == 20


def test_sets_may_be_joined_and_renamed(common_voice):
    reading = Reading(sets=("train", "train=dev", "final=test.tsv"))
    assert sizes(read_corpus(common_voice, reading)) == {"train": 5, "final": 1}
    with pytest.raises(InputError, match="no set called 'valid'.*other, test, train, validated"):
        read_corpus(common_voice, Reading(sets=("valid",)))
