"""Recordings in batches of one speaker's speech, which are normalised and adapted to together."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from senone.corpus.importing import audio_stem
from senone.corpus.layouts.folder import recordings_under
from senone.corpus.utterance import Corpus, Utterance, in_order, safe_id
from senone.errors import InputError
from senone.features.analysis import Analysis
from senone.inference.speech import Speech, speech_of

_BATCH = 400  # utterances: plenty to adapt on, and little to hold

Item = TypeVar("Item")


def every_utterance(corpus: Corpus) -> tuple[Utterance, ...]:
    """Those of all the sets of `corpus`, speaker by speaker."""
    return in_order(utterance for members in corpus.sets.values() for utterance in members)


def recording_ids(paths: Sequence[Path]) -> dict[Path, str]:
    """An id for each file among `paths`, and for each recording in a folder among them.

    If two would have the same id, all the ids are whole paths.
    """
    ids: dict[Path, str] = {}
    for path in paths:
        if not path.is_dir():
            ids[path] = safe_id(audio_stem(path.name) or path.stem)
        elif inside := recordings_under(path):
            ids |= inside
        else:
            raise InputError(path, "holds no recording", "Check the path")
    are_distinct = len(set(ids.values())) == len(ids)
    return ids if are_distinct else {path: safe_id(str(path)) for path in ids}


def by_folder(recordings: Sequence[Path], alone: Sequence[Path]) -> list[list[Path]]:
    """The `recordings` in batches, taking each folder as a speaker, and each of `alone` as one."""
    singles = set(alone)
    speakers = groupby(recordings, lambda path: path if path in singles else path.parent)
    return [batch for _, paths in speakers for batch in _even_batches(list(paths))]


def batches_of(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """`utterances`, which come speaker by speaker, in batches that each have one speaker."""
    speakers = groupby(utterances, lambda utterance: utterance.speaker)
    return [batch for _, members in speakers for batch in _even_batches(list(members))]


def read_speech(
    analysis: Analysis, batch: Sequence[Utterance], fine: bool = False
) -> tuple[dict[Utterance, Speech], dict[Utterance, str]]:
    """By `analysis`, the speech of each utterance in `batch`; and the faults of the unreadable.

    `fine` is as for `speech_of`.
    """
    usable, failed = {}, {}
    for utterance in batch:
        try:
            usable[utterance] = speech_of(analysis, utterance, fine=fine)
        except InputError as error:
            failed[utterance] = str(error)
    return usable, failed


def _even_batches(items: list[Item]) -> list[list[Item]]:
    count = -(-len(items) // _BATCH)
    return [items[len(items) * i // count : len(items) * (i + 1) // count] for i in range(count)]
