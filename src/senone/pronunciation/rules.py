"""Optional rewrite rules, which a user writes one to a line: ``IH NG -> IH N / _ # 0.3``.

That one says that IH NG becomes IH N at the end of a word, three times in ten. After the slash,
``_`` is the place of the change, ``#`` is a word's edge, and ``P|T|K`` is any of those phones.
A target of ``0`` deletes. The context and the probability may be left out.
"""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from senone.errors import InputError
from senone.files.text import read_lines
from senone.pronunciation.variation import Phones, Variants

EDGE, NOTHING = "#", "0"
_PROBABILITY = re.compile(r"\s(\d*[.,]\d+|1)$")
_DEFAULT_PROBABILITY = 0.5
_FORM = (
    "Write it as FROM -> TO / LEFT _ RIGHT 0.5, where the context and the probability are optional"
)


class Rule(NamedTuple):
    """With this probability, `source` becomes `target` between `left` and `right`.

    A context has a set for each of its positions, of the phones that may stand there or `EDGE`.
    """

    source: Phones
    target: Phones
    left: tuple[frozenset[str], ...]
    right: tuple[frozenset[str], ...]
    probability: float

    def fits(self, padded: Phones, at: int) -> bool:
        """Whether it applies from index `at` of `padded`, a baseform with `EDGE` at each end."""
        pattern = (*self.left, *({phone} for phone in self.source), *self.right)
        start = at - len(self.left)
        if start < 0 or start + len(pattern) > len(padded):
            return False
        return all(padded[start + i] in allowed for i, allowed in enumerate(pattern))


def read_rules(path: Path, phones: Collection[str]) -> list[Rule]:
    """Read a file of rules, in which lines that start with ``;`` or ``#`` are comments.

    Args:
        path: the file.
        phones: the lexicon's phones, which are all that a rule may name.

    Raises:
        InputError: if a line is not a usable rule, or there is none.
    """
    rules = [
        _parse(path, number, line, phones)
        for number, line in read_lines(path)
        if line[0] not in ";#"
    ]
    if not rules:
        raise InputError(path, "has no rules", _FORM)
    return rules


def rule_choices(rules: Sequence[Rule], base: Phones) -> list[Variants]:
    """The variants of each stretch of the baseform `base`, for `combinations` to join.

    From left to right, the first of the `rules` that fits may apply. Rules see only the baseform,
    and never each other's output.
    """
    padded = (EDGE, *base, EDGE)
    choices: list[Variants] = []
    at = 1
    while at <= len(base):
        rule = next((rule for rule in rules if rule.fits(padded, at)), None)
        if rule is None or rule.source == rule.target:
            choices.append([((padded[at],), 1.0)])
            at += 1
        else:
            options = (rule.source, 1 - rule.probability), (rule.target, rule.probability)
            choices.append([(phones, chance) for phones, chance in options if chance > 0])
            at += len(rule.source)
    return choices


def _parse(path: Path, number: int, line: str, phones: Collection[str]) -> Rule:
    probability = _DEFAULT_PROBABILITY
    if written := _PROBABILITY.search(line):
        probability, line = float(written[1].replace(",", ".")), line[: written.start()]
    change, _, context = line.partition("/")
    sides = [side.split() for side in re.split("->|\u2192", change)]
    positions = context.split() or ["_"]
    if len(sides) != 2 or not all(sides) or positions.count("_") != 1:
        raise InputError(path, "has a line that is not a rule", _FORM, number)

    source, target = (tuple(phone for phone in side if phone != NOTHING) for side in sides)
    sets = tuple(frozenset(position.split("|")) for position in positions)
    place = positions.index("_")
    left, right = sets[:place], sets[place + 1 :]
    named = {*source, *target} | (frozenset().union(*left, *right) - {EDGE})
    if unknown := sorted(named - set(phones)):
        remedy = f"Use its phones, {NOTHING} for nothing and {EDGE} for a word's edge"
        raise InputError(path, f"names {unknown[0]!r}, which the lexicon lacks", remedy, number)
    if not source or not 0 < probability <= 1:
        remedy = "Give a phone to change, as in N -> N T, and a probability above 0 and at most 1"
        raise InputError(path, "has a rule that cannot apply", remedy, number)
    return Rule(source, target, left, right, probability)
