"""Keeping shards' observations from one iteration of training to the next.

Making them from the cepstra costs about as much as the rest of an iteration, and they change only
when a transform does. The first few hours are kept, so memory does not grow with the corpus.
"""

import threading
from typing import Any

import numpy as np

from senone.features.store import FeatureSet
from senone.training.system import System

_ROOM = 320_000_000  # bytes


class ObservationCache:
    """Holds up to `room` bytes. Threads may share it. Make a new one when the transforms change."""

    def __init__(self, room: int = _ROOM) -> None:
        self._room, self._lock = room, threading.Lock()
        self._kept: dict[int, np.ndarray] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A cluster's worker is sent a new copy for each iteration, which would be of no use to it.
        return ObservationCache, (0,)

    def observe(self, system: System, shard: int, features: FeatureSet) -> np.ndarray:
        """What `system` observes of `features`, the shard of this number: float32 [T, D]."""
        if shard in self._kept:
            return self._kept[shard]
        observations = system.observe(features)
        with self._lock:
            if observations.nbytes <= self._room:
                self._room -= observations.nbytes
                self._kept[shard] = observations
        return observations
