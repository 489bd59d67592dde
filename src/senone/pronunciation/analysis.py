"""What each variation did for recognition, and what it cost in confusability.

The items are characters where each has an Initial and a Final, and otherwise words.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from senone.lang.cantonese import characters_of
from senone.lang.jyutping import is_initial
from senone.lang.lexicon import Lexicon
from senone.pronunciation.variation import Phones, realisations
from senone.scoring.alignment import CORRECT, DELETION, INSERTION, edits

Variation = tuple[str, Phones]


class Item(NamedTuple):
    text: str
    phones: Phones
    variations: tuple[Variation, ...] = ()


class Effect(NamedTuple):
    """Of one variation. The last five are of its surface form, whatever the baseform."""

    improved: int
    degraded: int
    unchanged: int
    nodes: int  # in the lexical tree of baseforms
    expanded_nodes: int
    items: int
    expanded_items: int
    confusable: int  # items that only now sound like another


def items_of(word: str, phones: Phones, baseforms: Lexicon) -> list[Item]:
    """A word's items as spoken, each with how it departs from the nearest baseform."""
    bases = [variant.phones for variant in baseforms.entries.get(word, ())] or [phones]
    base = (
        phones
        if phones in bases
        else min(bases, key=lambda own: (edits(own, phones) != CORRECT).sum())
    )
    pairs = list(zip(base, realisations(base, phones), strict=True))
    texts = characters_of(word)
    if not (is_initial(base[0]) and len(base) == 2 * len(texts)):
        texts = (word,)
    size = len(base) // len(texts)
    return [
        Item(
            text,
            tuple(p for _, own in part for p in own),
            tuple((b, s) for b, s in part if s != (b,)),
        )
        for text, part in ((text, pairs[i * size :][:size]) for i, text in enumerate(texts))
    ]


def effects(
    baseforms: Lexicon,
    expanded: Lexicon,
    utterances: Iterable[tuple[Sequence[str], Sequence[str], Sequence[Item]]],
) -> dict[Variation, Effect]:
    """Each utterance is the reference's items, the baseline's, and those recognised now."""
    outcomes: dict[Variation, Counter[int]] = defaultdict(Counter)
    for said, before, now in utterances:
        was_right = [edit == CORRECT for edit in edits(said, before) if edit != INSERTION]
        place, heard = 0, iter(now)
        for edit in edits(said, [item.text for item in now]):
            change = 0 if edit == INSERTION else int(edit == CORRECT) - int(was_right[place])
            for variation in () if edit == DELETION else next(heard).variations:
                outcomes[variation][change] += 1
            place += edit != INSERTION

    old, new = (set(_all_items(lexicon, baseforms)) for lexicon in (baseforms, expanded))
    texts: dict[Phones, set[str]] = defaultdict(set)
    for item in new:
        texts[item.phones].add(item.text)
    clashes = {item.phones for item in new if item.variations and len(texts[item.phones]) > 1}
    groups = old, new, [item for item in new if item.phones in clashes]
    nodes = [_nodes(baseforms), _nodes(expanded)]
    holders = [
        Counter(p for p, _ in {(p, i.text) for i in own for p in i.phones}) for own in groups
    ]
    return {
        (base, surface): Effect(
            *(outcomes[base, surface][change] for change in (1, -1, 0)),
            *(counts[surface[-1]] if surface else 0 for counts in (*nodes, *holders)),
        )
        for base, surface in sorted({variation for item in new for variation in item.variations})
    }


def _all_items(lexicon: Lexicon, baseforms: Lexicon) -> Iterator[Item]:
    for word, variants in lexicon.entries.items():
        for variant in variants:
            yield from items_of(word, variant.phones, baseforms)


def _nodes(lexicon: Lexicon) -> Counter[str]:
    variants = (variant.phones for own in lexicon.entries.values() for variant in own)
    return Counter(
        prefix[-1] for prefix in {own[: i + 1] for own in variants for i in range(len(own))}
    )
