"""A corpus as batches of one speaker's speech."""

from collections.abc import Sequence
from itertools import groupby

from senone.corpus.utterance import Corpus, Utterance, in_order
from senone.errors import InputError
from senone.features.analysis import Analysis
from senone.portable.speech import Speech, speech_of

_BATCH = 400  # utterances: plenty to adapt on, and little to hold


def every_utterance(corpus: Corpus) -> tuple[Utterance, ...]:
    return in_order(utterance for own in corpus.sets.values() for utterance in own)


def batches_of(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    batches = []
    for _, group in groupby(utterances, lambda utterance: utterance.speaker):
        own = list(group)
        parts = -(-len(own) // _BATCH)
        batches += [own[len(own) * i // parts : len(own) * (i + 1) // parts] for i in range(parts)]
    return batches


def listen(
    analysis: Analysis, batch: Sequence[Utterance]
) -> tuple[dict[Utterance, Speech], dict[Utterance, str]]:
    """The speech of each utterance that can be read, and what is wrong with the others."""
    usable, failed = {}, {}
    for utterance in batch:
        try:
            usable[utterance] = speech_of(analysis, utterance)
        except InputError as error:
            failed[utterance] = str(error)
    return usable, failed
