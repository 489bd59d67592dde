"""Question sets: classes of phones, asked about every position of context that a scheme has.

A question asks whether one attribute of a unit, such as the phone before it, has one of a set of
values. So the class ``nasal`` gives a triphone two questions, ``-1 is nasal`` and ``+1 is nasal``.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from senone.hmm.forest import Question
from senone.hmm.units import Attribute

PhoneClasses = Mapping[str, Sequence[str]]
"""The phones of each class, by its name."""

_RANDOM_CLASSES = 70  # about as many as English has phonetic ones


def questions_about(
    attributes: Sequence[Attribute], classes: PhoneClasses, single_phones: bool = True
) -> list[Question]:
    """For each of the `attributes`, questions about the `classes`, and then about single values.

    Without `single_phones`, a phone is asked about alone only if it is a class.
    """
    return distinct(
        question_of(attributes, index, name, members)
        for index, attribute in enumerate(attributes)
        for name, members in _value_sets(attribute, classes, single_phones)
    )


def question_of(
    attributes: Sequence[Attribute], index: int, name: str, members: Iterable[str]
) -> Question:
    """The question whether an attribute has one of some values.

    Args:
        attributes: all of the scheme's attributes.
        index: which of them is asked about.
        name: the question's name after that of the attribute, such as ``is nasal``.
        members: the values that answer yes. Any that the attribute cannot take are left out.
    """
    wanted = set(members)
    values = tuple(i for i, value in enumerate(attributes[index].values) if value in wanted)
    return Question(f"{attributes[index].name} {name}", index, values)


def distinct(questions: Iterable[Question]) -> list[Question]:
    """The `questions`, without any that repeats an earlier one or is never answered with yes."""
    first: dict[tuple[int, tuple[int, ...]], Question] = {}
    for question in questions:
        first.setdefault((question.attribute, question.values), question)
    return [question for question in first.values() if question.values]


def compound_classes(classes: PhoneClasses) -> dict[str, tuple[str, ...]]:
    """The `classes`, with the union and the intersection of every two of them."""
    # In reverse, so that of classes with the same phones, the first gives the name.
    name_of = {frozenset(members): name for name, members in reversed(list(classes.items()))}
    for (first_name, first), (second_name, second) in combinations(classes.items(), 2):
        name_of.setdefault(frozenset(first) & frozenset(second), f"{first_name} and {second_name}")
        name_of.setdefault(frozenset(first) | frozenset(second), f"{first_name} or {second_name}")
    return {name: tuple(sorted(members)) for members, name in name_of.items() if members}


def random_classes(phones: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """A control for experiments: seeded random sets of the `phones`, from two to half of them."""
    random = np.random.default_rng(0)
    classes = {}
    for number in range(1, _RANDOM_CLASSES + 1):
        size = random.integers(2, max(len(phones) // 2, 2) + 1)
        classes[f"random {number}"] = tuple(random.permutation(phones)[:size].tolist())
    return classes


def _value_sets(
    attribute: Attribute, classes: PhoneClasses, single_phones: bool
) -> Iterator[tuple[str, Sequence[str]]]:
    """The name of each question about one attribute, and the values that answer it with yes."""
    if attribute.kind == "phone":
        yield from ((f"is {name}", members) for name, members in classes.items())
    if attribute.kind == "cluster":
        yield from _cluster_sets(attribute.values, classes)
    if single_phones or attribute.kind != "phone":
        yield from ((f"is {value}", (value,)) for value in attribute.values)
    if attribute.kind == "category":
        yield from ((f"is {'|'.join(pair)}", pair) for pair in combinations(attribute.values, 2))


def _cluster_sets(
    clusters: Sequence[str], classes: PhoneClasses
) -> Iterator[tuple[str, Sequence[str]]]:
    """Whether a class or a phone is anywhere in a cluster such as ``S T R``, inside, or alone.

    The first and last phones of a cluster are attributes of their own, and need no questions here.
    """
    phones_of = {cluster: cluster.split() for cluster in clusters}
    single_phones = {phone: (phone,) for phones in phones_of.values() for phone in phones}
    for name, members in {**classes, **single_phones}.items():
        wanted = set(members)
        yield f"has {name}", [c for c in phones_of if wanted.intersection(phones_of[c])]
        yield f"has inner {name}", [c for c in phones_of if wanted.intersection(phones_of[c][1:-1])]
        yield f"is only {name}", [c for c in clusters if c in wanted]
