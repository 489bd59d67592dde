"""Question sets: classes of phones, asked about every context that a scheme has."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from senone.hmm.forest import Question
from senone.hmm.units import Attribute

PhoneClasses = Mapping[str, Sequence[str]]

_RANDOM_CLASSES = 70  # about as many as English has phonetic ones


def questions_about(attributes: Sequence[Attribute], classes: PhoneClasses) -> list[Question]:
    """What the classes say of each attribute, and then each of its values alone."""
    return distinct(
        question_of(attributes, index, name, members)
        for index, attribute in enumerate(attributes)
        for name, members in _sets(attribute, classes)
    )


def question_of(
    attributes: Sequence[Attribute], index: int, name: str, members: Iterable[str]
) -> Question:
    chosen = set(members)
    values = tuple(i for i, value in enumerate(attributes[index].values) if value in chosen)
    return Question(f"{attributes[index].name} {name}", index, values)


def distinct(questions: Iterable[Question]) -> list[Question]:
    """The first of each group that ask the same, without those that nothing says yes to."""
    first: dict[tuple[int, tuple[int, ...]], Question] = {}
    for question in questions:
        first.setdefault((question.attribute, question.values), question)
    return [question for question in first.values() if question.values]


def compound_classes(classes: PhoneClasses) -> dict[str, tuple[str, ...]]:
    """The classes, and the union and the intersection of every two."""
    names = {frozenset(members): name for name, members in reversed(list(classes.items()))}
    for (one, first), (other, second) in combinations(classes.items(), 2):
        names.setdefault(frozenset(first) & frozenset(second), f"{one} and {other}")
        names.setdefault(frozenset(first) | frozenset(second), f"{one} or {other}")
    return {name: tuple(sorted(members)) for members, name in names.items() if members}


def random_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """A control: seeded sets of from two phones up to half of them."""
    random, classes = np.random.default_rng(0), {}
    for number in range(1, _RANDOM_CLASSES + 1):
        size = random.integers(2, max(len(phones) // 2, 2) + 1)
        classes[f"random {number}"] = tuple(random.permutation(phones)[:size].tolist())
    return classes


def _sets(attribute: Attribute, classes: PhoneClasses) -> Iterator[tuple[str, Sequence[str]]]:
    if attribute.kind == "phone":
        yield from ((f"is {name}", members) for name, members in classes.items())
    if attribute.kind == "cluster":
        yield from _cluster_sets(attribute.values, classes)
    yield from ((f"is {value}", (value,)) for value in attribute.values)
    if attribute.kind == "category":
        yield from ((f"is {'|'.join(pair)}", pair) for pair in combinations(attribute.values, 2))


def _cluster_sets(
    clusters: Sequence[str], classes: PhoneClasses
) -> Iterator[tuple[str, Sequence[str]]]:
    """Where a class or a phone may stand in a cluster. Its ends are attributes of their own."""
    parts = {cluster: cluster.split() for cluster in clusters}
    singles = {phone: (phone,) for own in parts.values() for phone in own}
    for name, members in {**classes, **singles}.items():
        within = set(members)
        yield f"has {name}", [c for c, own in parts.items() if within.intersection(own)]
        yield f"has inner {name}", [c for c, own in parts.items() if within.intersection(own[1:-1])]
        yield f"is only {name}", [cluster for cluster in clusters if cluster in within]
