"""Variation in the lexicon: words with their likely surface forms."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import SILENCE
from senone.pronunciation.variation import Phones, Predictor, Variants

MOST_VARIANTS = 10
_UNIGRAM_SCALE = 4000


def combinations(choices: Sequence[Variants], most: int) -> Variants:
    """The likeliest rows of one choice each, with the products of their probabilities."""
    forms: dict[Phones, float] = {(): 1.0}
    for own in choices:
        longer: Counter[Phones] = Counter()
        for start, probability in forms.items():
            longer.update({start + phones: probability * chance for phones, chance in own})
        forms = dict(heapq.nlargest(most + 1, longer.items(), key=lambda pair: pair[1]))
    return [pair for pair in forms.items() if pair[0]][:most]


def choices_for(
    predict: Predictor, base: Phones, left: str = SILENCE, right: str = SILENCE
) -> list[Variants]:
    padded = (left, *base, right)
    return [predict(*padded[i : i + 3]) for i in range(len(base))]


def expanded(
    lexicon: Lexicon,
    forms_of: Callable[[str, Phones], Variants],
    limits: Mapping[str, int] | None = None,
) -> Lexicon:
    """Each word with the likeliest forms of its baseforms, up to its limit or `MOST_VARIANTS`."""
    entries = {}
    for word, bases in lexicon.entries.items():
        found: dict[Phones, Pronunciation] = {}
        for base in bases:
            for phones, chance in forms_of(word, base.phones):
                known = found.get(phones, replace(base, phones=phones, probability=0.0))
                total = known.probability + base.probability * chance
                found[phones] = replace(known, probability=min(total, 1.0))
        ranked = sorted(found.values(), key=lambda variant: -variant.probability)
        entries[word] = tuple(ranked[: (limits or {}).get(word, MOST_VARIANTS)])
    return Lexicon(entries)


def limit_by_unigram(probability: float) -> int:
    """Common words get more variants."""
    return int(min(MOST_VARIANTS, max(_UNIGRAM_SCALE * probability, 1)))


def relative_to_best(lexicon: Lexicon, before: Lexicon) -> Lexicon:
    """Each word's best variant as likely as it was `before`, so that variants cost nothing."""
    entries = {}
    for word, variants in lexicon.entries.items():
        was, best = (max(v.probability for v in own) for own in (before.entries[word], variants))
        entries[word] = tuple(
            replace(v, probability=was * (v.probability / best)) for v in variants
        )
    return Lexicon(entries)


def learnt_forms(
    heard: Iterable[tuple[str, Phones, Phones]], least_count: int, least_share: float
) -> Callable[[str, Phones], Variants]:
    """From (word, baseform, recognised phones): the forms that each word is often heard in."""
    counts: dict[tuple[str, Phones], Counter[Phones]] = {}
    for word, base, surface in heard:
        counts.setdefault((word, base), Counter())[surface] += 1

    def forms_of(word: str, base: Phones) -> Variants:
        own = counts.get((word, base), Counter())
        least = max(least_count, least_share * own.total())
        kept = {phones: n for phones, n in own.items() if phones and n >= least}
        kept[base] = own[base] + 1
        return [(phones, n / sum(kept.values())) for phones, n in kept.items()]

    return forms_of
