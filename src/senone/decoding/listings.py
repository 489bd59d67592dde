"""A set's lattices as lines of text, for people and for other tools."""

from collections.abc import Iterator

from senone.corpus.ctm import ctm_line
from senone.corpus.utterance import Label
from senone.decoding.archive import LatticeArchive
from senone.decoding.hypotheses import spell, timed_words, word_numbers
from senone.features.clock import Clock


def best_path_lines(archive: LatticeArchive, clock: Clock) -> Iterator[str]:
    """A CTM line for each word on the best paths of `archive`, with its times by `clock`."""
    word_of = word_numbers(archive.words)
    for utterance, lattice in archive.lattices().items():
        for word in timed_words(lattice, archive.weights, archive.words, word_of):
            label = Label(clock.boundary(word.start), clock.boundary(word.end), word.text)
            yield ctm_line(utterance, label, word.confidence)


def n_best_lines(archive: LatticeArchive, count: int) -> Iterator[str]:
    """``ID RANK SCORE WORDS`` for the `count` best word sequences of each lattice in `archive`."""
    word_of = word_numbers(archive.words)
    for utterance, lattice in archive.lattices().items():
        for rank, (score, path) in enumerate(lattice.n_best(archive.weights, count, word_of), 1):
            words = " ".join(spell(lattice.pronunciation[path], archive.words))
            yield f"{utterance} {rank} {score:.2f} {words}\n"
