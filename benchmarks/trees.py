"""A tree at the scale of a large system: 6,000 leaves from 800,000 simulated quinphone states."""

import resource

import numpy as np

from benchmarks.measure import Cost, apart, peak_gigabytes, seconds, show
from senone.hmm.model import tree_offsets
from senone.hmm.units import PhoneScheme, phone_set
from senone.lang.lexicon_file import cmudict_lexicon
from senone.lang.phones import phonetic_classes
from senone.runtime.workers import workers
from senone.tying.distances import DISTANCES
from senone.tying.grow import Items
from senone.tying.questions import questions_about
from senone.tying.statistics import Columns
from senone.tying.tie import TyingSettings, tie_states

_ITEMS, _FRAMES, _DIMENSION = 800_000, 56_000_000, 39
_SETTINGS = TyingSettings(leaves=6000, min_count=1000, min_node_count=2000)


def main() -> None:
    lines = []
    for distance in ("likelihood", "kl"):
        leaves, cost = apart(_grow, distance)
        lines.append([distance, str(leaves), f"{cost.seconds:.1f}", f"{cost.gigabytes:.2f}"])
    show(["distance", "leaves", "seconds", "peak GB"], lines)


def _grow(distance: str) -> tuple[int, Cost]:
    scheme = PhoneScheme(phone_set(cmudict_lexicon().phones), 2, 2)
    questions = questions_about(scheme.attributes, phonetic_classes(scheme.phones))
    how = Columns(_DIMENSION), questions, _SETTINGS, DISTANCES[distance], None
    items, forests = _simulated(scheme), []
    with workers(2) as threads:
        taken = seconds(lambda: forests.append(tie_states(scheme, items, *how, threads)))
    peak = peak_gigabytes(resource.getrusage(resource.RUSAGE_SELF))
    return forests[0].leaves, Cost(taken, peak)


def _simulated(scheme: PhoneScheme) -> Items:
    """Each neighbour shifts the mean, the nearer ones most, and counts have a long tail."""
    random, trees, phones = np.random.default_rng(0), tree_offsets(scheme), len(scheme.phones)
    root = random.integers(trees[2], trees[-1], _ITEMS)
    contexts = random.integers(phones, size=(_ITEMS, 4), dtype=np.int32)
    count = random.pareto(1.5, _ITEMS) + 1
    count = np.ceil(count * _FRAMES / count.sum())[:, None]
    mean = random.normal(size=(_ITEMS, _DIMENSION)) / np.sqrt(count)
    for side, strength in enumerate((0.1, 0.4, 0.4, 0.1)):
        mean += random.normal(0, strength, (phones, _DIMENSION))[contexts[:, side]]
    statistics = np.hstack((count, count * mean, count * (1 + mean * mean)))
    return Items(int(trees[-1]), root, contexts, statistics)
