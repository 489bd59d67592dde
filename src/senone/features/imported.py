"""Features that another tool computed, and which of them belong to which utterance.

A matrix has a key: its id in a Kaldi archive, or an HTK file's path within its folder, such as
``ann/SX1``. An utterance takes the key that is its id. Failing that, it takes one whose last part
is its id, or else the name of its recording. Where names repeat, the folders decide: first those
that the key shares with the recording's path, then one that is named for the speaker.

No key serves two utterances. Where the names cannot decide, that is an error and never a guess.
"""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from senone.corpus.audio import audio_seconds
from senone.corpus.utterance import Utterance
from senone.errors import InputError
from senone.features.exchange import feature_loaders
from senone.features.extraction import FeaturesOrReason

log = logging.getLogger(__name__)

_SLACK_SECONDS = 0.02  # by which a segment's rounded times may miss the ends of its recording
_REMEDY = "Store each utterance's features under its id"

_Evidence = tuple[bool, bool, int, bool]  # see `_evidence`; the larger is the better


class ImportedFeatures:
    """The matrices of a Kaldi ``.scp`` or ``.ark``, or of a folder of HTK files, by utterance."""

    def __init__(self, source: Path, utterances: Iterable[Utterance]) -> None:
        """Match the keys in `source` with the `utterances` of every set, which may clash."""
        self._source = source
        self._loaders = feature_loaders(source)
        self._keys = match_keys(source, self._loaders.keys(), utterances)
        self._columns: int | None = None

    def read(self, utterances: Iterable[Utterance]) -> Iterator[FeaturesOrReason]:
        """Yield the features [T, D] of each of the `utterances`, or why it has none."""
        for utterance in utterances:
            key = self._keys.get(utterance)
            matrix = None if key is None else self._loaders[key]()
            if matrix is None or not matrix.size or not np.isfinite(matrix).all():
                yield f"{self._source} has no finite features for it."
                continue
            columns = matrix.shape[1]
            self._columns = self._columns or columns
            if columns != self._columns:
                problem = (
                    f"has {columns} columns for {utterance.id}, and {self._columns} for others"
                )
                raise InputError(self._source, problem, "Compute all the features alike")
            yield matrix


def match_keys(
    source: Path, keys: Collection[str], utterances: Iterable[Utterance]
) -> dict[Utterance, str]:
    """Find each utterance's key. One that has none is left out.

    Args:
        source: The file or folder that holds the keys, for messages.
        keys: The names of its matrices.
        utterances: The whole corpus. An utterance may come twice, as a member of two sets.

    Raises:
        InputError: If the names leave a doubt, or a key holds more speech than its utterance.
    """
    distinct = list(dict.fromkeys(utterances))
    speakers = {utterance.speaker.casefold() for utterance in distinct}
    keys_by_name = defaultdict(list)
    for key in keys:
        keys_by_name[key.rpartition("/")[2]].append(key)

    claims: dict[str, dict[Utterance, _Evidence]] = defaultdict(dict)
    undecided: dict[Utterance, list[str]] = {}
    for utterance in distinct:
        candidates = [utterance.id] if utterance.id in keys else keys_by_name.get(utterance.id)
        if not candidates:
            by_recording = keys_by_name.get(utterance.audio.stem, ())
            candidates = [key for key in by_recording if not _is_anothers(key, utterance, speakers)]
        evidence = {key: _evidence(key, utterance) for key in candidates}
        strongest = max(evidence.values(), default=None)
        best = [key for key in candidates if evidence[key] == strongest]
        for key in best:
            claims[key][utterance] = evidence[key]
        if len(best) > 1:
            undecided[utterance] = best

    matched: dict[Utterance, str] = {}
    for key, claimants in claims.items():
        first, *rivals = sorted(claimants, key=claimants.__getitem__, reverse=True)
        if first in undecided:
            options = " and ".join(undecided[first][:2])
            raise InputError(source, f"has both {options}, which could each be {first.id}", _REMEDY)
        if rivals and claimants[rivals[0]] == claimants[first]:
            problem = f"has only {key} for both {first.id} and {rivals[0].id}"
            raise InputError(source, problem, _REMEDY)
        if not _names_id(key, first) and not _is_whole_recording(first):
            problem = f"has {key}, a whole recording, and {first.id} is only a stretch of it"
            raise InputError(source, problem, _REMEDY)
        matched[first] = key

    if by_name := sum(not _names_id(key, utterance) for utterance, key in matched.items()):
        log.info("%d utterances are matched with features by their recordings' names", by_name)
    return matched


def _names_id(key: str, utterance: Utterance) -> bool:
    return utterance.id in (key, key.rpartition("/")[2])


def _folders(key: str) -> list[str]:
    return key.casefold().split("/")[:-1]


def _evidence(key: str, utterance: Utterance) -> _Evidence:
    """Whether the key is the id, whether it ends in it, and what the key's folders show."""
    folders = _folders(key)
    is_speakers = utterance.speaker.casefold() in folders
    shared = _shared_folders(folders, utterance)
    return key == utterance.id, _names_id(key, utterance), shared, is_speakers


def _shared_folders(folders: list[str], utterance: Utterance) -> int:
    """How many of a key's folders also lie on the path to the utterance's recording."""
    if not folders:
        return 0
    on_path = {folder.casefold() for folder in utterance.audio.parent.parts}
    return len(on_path.intersection(folders))


def _is_anothers(key: str, utterance: Utterance, speakers: set[str]) -> bool:
    """Whether the key lies in another speaker's folder, where the recording does not."""
    named = [folder for folder in _folders(key) if folder in speakers]
    if not named or utterance.speaker.casefold() in named:
        return False
    return not _shared_folders(named, utterance)


def _is_whole_recording(utterance: Utterance) -> bool:
    if utterance.start > _SLACK_SECONDS:
        return False
    if utterance.end is None:
        return True
    try:
        return utterance.end >= audio_seconds(utterance.audio) - _SLACK_SECONDS
    except InputError:  # without the audio, nothing shows that the segment covers it
        return False
