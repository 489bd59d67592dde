"""The recordings of a job: their ids, and batches of one speaker's speech."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from senone.corpus.importing import audio_stem
from senone.corpus.layouts.folder import recordings_under
from senone.corpus.utterance import Corpus, Utterance, in_order, safe_id
from senone.errors import InputError
from senone.features.analysis import Analysis
from senone.inference.speech import Speech, speech_of

_BATCH = 400  # utterances: plenty to adapt on, and little to hold


def every_utterance(corpus: Corpus) -> tuple[Utterance, ...]:
    return in_order(utterance for own in corpus.sets.values() for utterance in own)


def recording_ids(paths: Sequence[Path]) -> dict[Path, str]:
    """For files and the recordings in folders. Where names repeat, the ids are whole paths."""
    ids: dict[Path, str] = {}
    for path in paths:
        if not path.is_dir():
            ids[path] = safe_id(audio_stem(path.name) or path.stem)
        elif found := recordings_under(path):
            ids |= found
        else:
            raise InputError(path, "holds no recording", "Check the path")
    return ids if len(set(ids.values())) == len(ids) else {p: safe_id(str(p)) for p in ids}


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
