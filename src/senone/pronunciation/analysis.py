"""What each variation did for recognition, and what it cost in confusability (Kam, 2003, ch. 5).

A new variant lets a word be recognised as it was spoken, but may make it sound like another. Both
are counted here by item: a character, where each has an Initial and a Final, and otherwise a word.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from senone.lang.chinese import characters_of
from senone.lang.initials_finals import is_initial
from senone.lang.lexicon import Lexicon
from senone.pronunciation.variation import Phones, realisations
from senone.scoring.alignment import CORRECT, DELETION, INSERTION, edits

Variation = tuple[str, Phones]
"""A baseform phone, and the other phones that stand in its place."""


class Item(NamedTuple):
    """A character or a word, with its phones as spoken and how they depart from its baseform."""

    text: str
    phones: Phones
    variations: tuple[Variation, ...] = ()


class Effect(NamedTuple):
    """What one variation did. The last five are of its surface phone, whatever the baseform."""

    improved: int  # items recognised with it that are right, and were wrong in the baseline
    degraded: int  # those that are wrong, and were right
    unchanged: int
    nodes: int  # of that phone in the lexical tree of the baseforms
    expanded_nodes: int  # and in that of the expanded lexicon
    items: int  # that hold that phone, among the baseforms
    expanded_items: int  # and in the expanded lexicon
    confusable: int  # those that sound like another item, with a variant as one of the two


def items_of(word: str, phones: Phones, baseforms: Lexicon) -> list[Item]:
    """Divide one pronunciation into items, each with its departures from the nearest baseform.

    Args:
        word: the word that was spoken.
        phones: how it was spoken.
        baseforms: the lexicon without variants. A word that it lacks has no variations.
    """
    bases = [variant.phones for variant in baseforms.entries.get(word, ())] or [phones]
    base = phones
    if phones not in bases:
        base = min(bases, key=lambda candidate: (edits(candidate, phones) != CORRECT).sum())
    aligned = list(zip(base, realisations(base, phones), strict=True))
    texts = characters_of(word)
    if not (is_initial(base[0]) and len(base) == 2 * len(texts)):
        texts = (word,)

    phones_per_item = len(base) // len(texts)
    items = []
    for i, text in enumerate(texts):
        pairs = aligned[i * phones_per_item : (i + 1) * phones_per_item]
        spoken = tuple(phone for _, surface in pairs for phone in surface)
        variations = tuple((phone, surface) for phone, surface in pairs if surface != (phone,))
        items.append(Item(text, spoken, variations))
    return items


def effects(
    baseforms: Lexicon,
    expanded: Lexicon,
    utterances: Iterable[tuple[Sequence[str], Sequence[str], Sequence[Item]]],
) -> dict[Variation, Effect]:
    """Count what each variation in a lexicon gained and lost.

    Args:
        baseforms: the lexicon without variants.
        expanded: the lexicon with them.
        utterances: for each, the texts of the reference's items, the texts that the baseline
            recognised, and the items recognised with the expanded lexicon.
    """
    changes = _changes(utterances)
    old_items, new_items = _all_items(baseforms, baseforms), _all_items(expanded, baseforms)
    counts_by_phone = (
        _tree_nodes(baseforms),
        _tree_nodes(expanded),
        _items_by_phone(old_items),
        _items_by_phone(new_items),
        _items_by_phone(_confusable(new_items)),
    )
    table = {}
    for variation in sorted({variation for item in new_items for variation in item.variations}):
        change, surface = changes[variation], variation[1]
        sizes = [counts[surface[-1]] if surface else 0 for counts in counts_by_phone]
        table[variation] = Effect(change[1], change[-1], change[0], *sizes)
    return table


def _changes(
    utterances: Iterable[tuple[Sequence[str], Sequence[str], Sequence[Item]]],
) -> dict[Variation, Counter[int]]:
    """How often each variation's item became right (1), became wrong (-1), or did neither (0)."""
    changes: dict[Variation, Counter[int]] = defaultdict(Counter)
    for reference, baseline, recognised in utterances:
        was_right = (edit == CORRECT for edit in edits(reference, baseline) if edit != INSERTION)
        items = iter(recognised)
        for edit in edits(reference, [item.text for item in recognised]):
            # An insertion has no item of the reference, and a deletion none that was recognised.
            change = 0 if edit == INSERTION else int(edit == CORRECT) - int(next(was_right))
            if edit != DELETION:
                for variation in next(items).variations:
                    changes[variation][change] += 1
    return changes


def _all_items(lexicon: Lexicon, baseforms: Lexicon) -> set[Item]:
    return {
        item
        for word, variants in lexicon.entries.items()
        for variant in variants
        for item in items_of(word, variant.phones, baseforms)
    }


def _confusable(items: set[Item]) -> Iterator[Item]:
    """The items whose phones are those of a variant, and are shared by more than one text."""
    texts: dict[Phones, set[str]] = defaultdict(set)
    for item in items:
        texts[item.phones].add(item.text)
    clashes = {item.phones for item in items if item.variations and len(texts[item.phones]) > 1}
    return (item for item in items if item.phones in clashes)


def _items_by_phone(items: Iterable[Item]) -> Counter[str]:
    """How many different texts hold each phone."""
    pairs = {(phone, item.text) for item in items for phone in item.phones}
    return Counter(phone for phone, _ in pairs)


def _tree_nodes(lexicon: Lexicon) -> Counter[str]:
    """How many nodes each phone has in the prefix tree of the lexicon's pronunciations."""
    prefixes = {
        variant.phones[: i + 1]
        for variants in lexicon.entries.values()
        for variant in variants
        for i in range(len(variant.phones))
    }
    return Counter(prefix[-1] for prefix in prefixes)
