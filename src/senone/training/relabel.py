"""A trained system under another phone set, each of whose phones stands for some of its own.

Each state of a new phone gets a copy of the tree of one old state. A question about a neighbour is
answered for the old phone that the neighbour stands for. The copies of a leaf all draw on the old
leaf's Gaussians, so the new system scores speech just as the old one did.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from senone.errors import SenoneError
from senone.hmm.emissions import Emissions
from senone.hmm.forest import Forest, Question
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.units import FILLERS, PhoneScheme, phone_set
from senone.runtime.arrays import ranges
from senone.training.system import System


class _Source(NamedTuple):
    """The old state that a new one copies."""

    tree: int
    state: int  # its number within its phone
    known: dict[str, int]  # the old phones that surround it within the new one, as by "-1"


def relabelled(system: System, targets: Mapping[str, tuple[str, ...]]) -> System:
    """`system` for new phones, where `targets` gives one or more of its own phones for each."""
    model, old = system.model, system.model.scheme
    if not isinstance(old, PhoneScheme) or old.halves:
        raise SenoneError("Only a model of whole phones can be started from. Give another.")
    new = replace(old, phones=phone_set(list(targets)))
    named = {**targets, **{filler: (filler,) for filler in FILLERS}}
    runs = [[old.phones.index(target) for target in named[phone]] for phone in new.phones]
    sources = [
        source
        for run, root in zip(runs, new.roots, strict=True)
        for source in _sources(old, run, len(root.topology))
    ]
    questions = tuple(_reworded(question, old, runs) for question in model.forest.questions)
    forest, old_leaf = _copied_trees(model.forest, old, questions, sources)

    copy = AcousticModel.untrained(new, forest, _copied_states(model.emissions, old_leaf))
    transitions = _copied_transitions(model, copy, old_leaf, sources)
    unadapted = system.unadapted and _copied_states(system.unadapted, old_leaf)
    return System(system.front_end, replace(copy, transitions=transitions), {}, unadapted)


def _sources(old: PhoneScheme, run: list[int], states: int) -> list[_Source]:
    """So many states, taken evenly from those of a run of old phones."""
    first_tree, every = tree_offsets(old), []
    for place, phone in enumerate(run):
        known = {f"{i - place:+d}": other for i, other in enumerate(run) if i != place}
        trees = range(first_tree[phone], first_tree[phone + 1])
        every += [_Source(tree, state, known) for state, tree in enumerate(trees)]
    return [every[round(i)] for i in np.linspace(0, len(every) - 1, states)]


def _reworded(question: Question, old: PhoneScheme, runs: list[list[int]]) -> Question:
    """The question in the new phones. A neighbour counts as its old phone on the near side."""
    attribute = old.attributes[question.attribute]
    if attribute.kind != "phone":
        return question
    near_end = -1 if attribute.name.startswith("-") else 0
    stands_for = [*(run[near_end] for run in runs), len(old.phones)]  # the last is `BEYOND`
    values = tuple(new for new, phone in enumerate(stands_for) if phone in question.values)
    return replace(question, values=values)


def _copied_trees(
    forest: Forest, old: PhoneScheme, questions: tuple[Question, ...], sources: list[_Source]
) -> tuple[Forest, np.ndarray]:
    """A tree for each source, without the questions that are settled; and each leaf's old leaf."""

    def first_open(node: int, known: dict[str, int]) -> int:
        while (number := forest.question[node]) >= 0:
            name = old.attributes[questions[number].attribute].name
            if name not in known and questions[number].values:
                break
            node = forest.yes[node] + (known.get(name) not in forest.questions[number].values)
        return node

    waiting = deque((tree, source.tree) for tree, source in enumerate(sources))
    nodes: list[int] = []
    yes, leaf, leaves = [], [], dict[tuple[int, int], int]()
    while waiting:
        tree, node = waiting.popleft()
        nodes.append(node := first_open(node, sources[tree].known))
        if forest.question[node] >= 0:
            yes.append(len(nodes) + len(waiting))
            leaf.append(-1)
            waiting += (tree, forest.yes[node]), (tree, forest.yes[node] + 1)
        else:
            yes.append(-1)
            leaf.append(leaves.setdefault((tree, forest.leaf[node]), len(leaves)))
    copied = Forest(
        questions, forest.question[nodes], np.array(yes), np.array(leaf), forest.gain[nodes],
        forest.count[nodes],
    )  # fmt: skip
    return copied, np.array([old_leaf for _, old_leaf in leaves])


def _copied_states(emissions: Emissions, old_state: np.ndarray) -> Emissions:
    """New states, each with the codebooks and the weights of its `old_state`."""
    streams = []
    for stream in emissions.streams:
        offsets = stream.weight_offsets
        weights = stream.weights[ranges(offsets[old_state], np.diff(offsets)[old_state])]
        codebooks = stream.state_codebook[old_state]
        streams.append(replace(stream, state_codebook=codebooks, weights=weights))
    return Emissions(tuple(streams))


def _copied_transitions(
    old: AcousticModel, new: AcousticModel, old_leaf: np.ndarray, sources: list[_Source]
) -> np.ndarray:
    """Those of the new topologies, but with each state as likely to loop as its source was."""
    tree, leaves = new.forest.leaf_root, np.arange(new.forest.leaves)
    own_state = ranges(np.zeros(len(new.scheme.roots), int), np.diff(tree_offsets(new.scheme)))
    loop = old.transitions[old_leaf, np.array([source.state for source in sources])[tree]]
    transitions = new.transitions.copy()
    transitions[leaves, own_state[tree]] = 0
    transitions *= ((1 - loop) / transitions.sum(axis=1))[:, None]
    transitions[leaves, own_state[tree]] = loop
    return transitions
