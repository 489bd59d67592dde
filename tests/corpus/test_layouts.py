import pytest

from senone.corpus.layouts import read_corpus
from senone.errors import InputError


def test_what_is_not_a_corpus(folder_of):
    root = folder_of({"train/notes.txt": ""})
    with pytest.raises(InputError, match="Sphinx.*TIMIT.*LibriSpeech"):
        read_corpus(root)
    with pytest.raises(InputError, match="which columns"):
        read_corpus(root / "train/notes.txt")
    with pytest.raises(InputError, match="is missing"):
        read_corpus(root / "absent")
