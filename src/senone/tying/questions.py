"""Question sets: classes of phones, asked about every context that a scheme has."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from senone.hmm.forest import Question
from senone.hmm.moments import fit
from senone.hmm.units import Attribute
from senone.tying.distances import likelihood

PhoneClasses = Mapping[str, Sequence[str]]


def questions_about(attributes: Sequence[Attribute], classes: PhoneClasses) -> list[Question]:
    """Classes and single phones for a phone attribute; single values and pairs for others."""
    questions: dict[tuple[int, tuple[int, ...]], Question] = {}
    for index, attribute in enumerate(attributes):
        sets = [(value, (value,)) for value in attribute.values]
        if attribute.kind == "phone":
            asked = [*classes.items(), *sets]
        else:
            asked = [*sets, *(("|".join(pair), pair) for pair in combinations(attribute.values, 2))]
        for name, members in asked:
            values = tuple(i for i, value in enumerate(attribute.values) if value in members)
            if 0 < len(values) < len(attribute.values):
                question = Question(f"{attribute.name} is {name}", index, values)
                questions.setdefault((index, values), question)
    return list(questions.values())


def clustered_classes(
    phones: Sequence[str], moments: np.ndarray, floor: np.ndarray
) -> dict[str, tuple[str, ...]]:
    """Merge the closest phones again and again, by moments [phones, K]. Each merger is a class."""
    seen = np.flatnonzero(moments[:, 0] > 0)
    clusters: list[tuple[str, ...]] = [(phones[i],) for i in seen.tolist()]
    totals = moments[seen]
    classes = {}
    while len(clusters) > 2:
        rows, columns = np.triu_indices(len(clusters), 1)
        closest = np.argmin(likelihood(fit(totals[rows], floor), fit(totals[columns], floor)))
        kept, merged = rows[closest], columns[closest]
        members = tuple(sorted(clusters[kept] + clusters.pop(merged)))
        clusters[kept] = members
        totals[kept] += totals[merged]
        totals = np.delete(totals, merged, axis=0)
        classes["|".join(members)] = members
    return classes
