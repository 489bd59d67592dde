"""Optional rewrite rules, one a line: ``IH NG -> IH N / _ # 0.3``."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from senone.errors import InputError
from senone.files.text import read_lines
from senone.pronunciation.variation import Phones, Variants

EDGE, NOTHING = "#", "0"
_PROBABILITY = re.compile(r"\s(\d*[.,]\d+|1)$")
_FORM = (
    "Write it as FROM -> TO / LEFT _ RIGHT 0.5, where the context and the probability are optional"
)


class Rule(NamedTuple):
    """A context is a row of sets of phones, written ``P|T|K``. `EDGE` is the word's edge."""

    source: Phones
    target: Phones
    left: tuple[frozenset[str], ...]
    right: tuple[frozenset[str], ...]
    probability: float

    def fits(self, padded: Phones, at: int) -> bool:
        wanted = (*self.left, *({phone} for phone in self.source), *self.right)
        start = at - len(self.left)
        found = padded[max(start, 0) : start + len(wanted)]
        return len(found) == len(wanted) and all(
            p in own for p, own in zip(found, wanted, strict=True)
        )


def read_rules(path: Path, phones: Collection[str]) -> list[Rule]:
    """Lines that start with ``;`` are comments, as are those that start with ``#``."""
    rules = []
    for number, line in read_lines(path):
        if line[0] in ";#":
            continue
        chance = _PROBABILITY.search(line)
        probability = float(chance[1].replace(",", ".")) if chance else 0.5
        change, _, context = line[: chance.start() if chance else None].partition("/")
        sides, around = re.split("->|\u2192", change), context.split() or ["_"]
        if len(sides) != 2 or not all(map(str.split, sides)) or around.count("_") != 1:
            raise InputError(path, "has a line that is not a rule", _FORM, number)
        source, target = (tuple(p for p in side.split() if p != NOTHING) for side in sides)
        sets, at = tuple(frozenset(part.split("|")) for part in around), around.index("_")
        named = {*source, *target} | (frozenset().union(*sets[:at], *sets[at + 1 :]) - {EDGE})
        if strange := sorted(named - set(phones)):
            remedy = f"Use its phones, {NOTHING} for nothing and {EDGE} for a word's edge"
            raise InputError(path, f"names {strange[0]!r}, which the lexicon lacks", remedy, number)
        if not source or not 0 < probability <= 1:
            remedy = (
                "Give a phone to change, as in N -> N T, and a probability above 0 and at most 1"
            )
            raise InputError(path, "has a rule that cannot apply", remedy, number)
        rules.append(Rule(source, target, sets[:at], sets[at + 1 :], probability))
    if not rules:
        raise InputError(path, "has no rules", _FORM)
    return rules


def rule_choices(rules: Sequence[Rule], base: Phones) -> list[Variants]:
    """From left to right, the first rule that fits the baseform may apply."""
    padded, at, choices = (EDGE, *base, EDGE), 1, []
    while at <= len(base):
        rule = next((rule for rule in rules if rule.fits(padded, at)), None)
        if rule is None or rule.source == rule.target:
            rule = Rule(padded[at : at + 1], (), (), (), 0.0)
        options = (rule.source, 1 - rule.probability), (rule.target, rule.probability)
        choices.append([option for option in options if option[1] > 0])
        at += len(rule.source)
    return choices
