"""Time labels for a whole set, to train or to judge by: of phones and words, then of syllables."""

from collections.abc import Mapping
from dataclasses import replace

from senone.corpus.utterance import Label, Utterance
from senone.decoding.intervals import spoken_words, time_labels
from senone.errors import SenoneError
from senone.features.clock import Clock
from senone.features.extraction import original_id
from senone.hmm.schemes import UnitScheme
from senone.lang.lexicon import Lexicon
from senone.lang.syllables import Syllabifier
from senone.scoring.syllable_labels import UnmatchedError, syllable_labels
from senone.training.training_set import TrainingSet


def labelled_by_alignment(
    utterances: Mapping[str, Utterance], scheme: UnitScheme, speech: TrainingSet, clock: Clock
) -> dict[str, Utterance]:
    """Give utterances the phone and word labels that a forced alignment found.

    Args:
        utterances: The corpus's utterances, by id.
        scheme: The units of the system that aligned them.
        speech: Their features and alignments.
        clock: Turns frames into seconds.

    Returns:
        The utterances by stored id, so each copy at another speed has labels of its own.
    """
    assert speech.alignments is not None
    labelled = {}
    for shard, alignment in zip(speech.shards, speech.alignments, strict=True):
        spoken = spoken_words(scheme, speech.vocabulary, alignment)
        for stored_id, words in zip(shard.features.ids, spoken, strict=True):
            phone_labels, word_labels = time_labels(scheme, speech.vocabulary, words, clock)
            labelled[stored_id] = replace(
                utterances[original_id(stored_id)],
                phone_labels=phone_labels,
                word_labels=word_labels,
            )
    return labelled


def label_syllables(
    utterances: Mapping[str, Utterance], lexicon: Lexicon, syllabify: Syllabifier
) -> tuple[dict[str, list[Label]], dict[str, str]]:
    """Group the phone labels of `utterances` into the syllables of their words.

    The words are looked up in `lexicon`, and their pronunciations are parted by `syllabify`.

    Returns:
        The syllable labels by id, and the reason for each utterance that gets none.
    """
    labels, unmatched = {}, {}
    for name, utterance in utterances.items():
        try:
            labels[name] = syllable_labels(
                utterance.word_labels, utterance.phone_labels, lexicon, syllabify
            )
        except UnmatchedError as error:
            unmatched[name] = str(error)
    if not labels:
        raise SenoneError(
            f"No utterance matches the lexicon's syllables: {next(iter(unmatched.values()))}. "
            "Check that the time labels are in the lexicon's phones."
        )
    return labels, unmatched
