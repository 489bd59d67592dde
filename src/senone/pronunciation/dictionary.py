"""Variation in the lexicon: words with their likely surface forms (Kam, 2003, chapter 5).

The phones of a baseform are taken to vary independently. So the probability of a word's surface
form is the product of those of its phones, and the likeliest few become the word's variants.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import SILENCE
from senone.pronunciation.variation import Phones, Predictor, Variants

MOST_VARIANTS = 10  # of a word
_VARIANTS_PER_UNIGRAM = 4000


def combinations(choices: Sequence[Variants], most: int) -> Variants:
    """The likeliest ways of taking one variant from each position, likeliest first.

    Args:
        choices: the variants at each position of a word.
        most: how many to return. A form with no phones at all is never among them.

    Returns:
        Each form's joined phones, with the product of its choices' probabilities.
    """
    forms: dict[Phones, float] = {(): 1.0}
    for variants in choices:
        longer: Counter[Phones] = Counter()  # different choices may spell the same form, and add
        for start, so_far in forms.items():
            longer.update({start + phones: so_far * chance for phones, chance in variants})
        # One more is kept than is wanted, in case the empty form is among them.
        forms = dict(heapq.nlargest(most + 1, longer.items(), key=lambda form: form[1]))
    return [(phones, probability) for phones, probability in forms.items() if phones][:most]


def choices_for(
    predict: Predictor, base: Phones, left: str = SILENCE, right: str = SILENCE
) -> list[Variants]:
    """The variants of each phone of a baseform.

    Args:
        predict: gives a phone's variants between two neighbours.
        base: the baseform.
        left: the phone before it.
        right: the phone after it.
    """
    padded = (left, *base, right)
    return [predict(*padded[i : i + 3]) for i in range(len(base))]


def expanded(
    lexicon: Lexicon,
    forms_of: Callable[[str, Phones], Variants],
    limits: Mapping[str, int] | None = None,
) -> Lexicon:
    """Replace each word's baseforms by their likeliest surface forms.

    Args:
        lexicon: the baseforms.
        forms_of: gives the surface forms of a word and one of its baseforms. A form that comes
            from several baseforms gets the sum of their probabilities, up to 1.
        limits: the most variants for each word. Any other may have `MOST_VARIANTS`.
    """
    limits = limits or {}
    entries = {}
    for word, bases in lexicon.entries.items():
        variants: dict[Phones, Pronunciation] = {}
        for base in bases:
            for phones, chance in forms_of(word, base.phones):
                so_far = variants.get(phones, replace(base, phones=phones, probability=0.0))
                total = so_far.probability + base.probability * chance
                variants[phones] = replace(so_far, probability=min(total, 1.0))
        ranked = sorted(variants.values(), key=lambda variant: -variant.probability)
        entries[word] = tuple(ranked[: limits.get(word, MOST_VARIANTS)])
    return Lexicon(entries)


def limit_by_unigram(probability: float) -> int:
    """How many variants a word with this unigram `probability` may have. Common words get more."""
    return int(min(MOST_VARIANTS, max(_VARIANTS_PER_UNIGRAM * probability, 1)))


def relative_to_best(lexicon: Lexicon, before: Lexicon) -> Lexicon:
    """Scale the `lexicon` so that each word's best variant is as likely as its best was `before`.

    A word is then not made less likely, against other words, by having many variants.
    """
    entries = {}
    for word, variants in lexicon.entries.items():
        old_best = max(variant.probability for variant in before.entries[word])
        new_best = max(variant.probability for variant in variants)
        entries[word] = tuple(
            replace(variant, probability=old_best * (variant.probability / new_best))
            for variant in variants
        )
    return Lexicon(entries)


def learnt_forms(
    heard: Iterable[tuple[str, Phones, Phones]], least_count: int, least_share: float
) -> Callable[[str, Phones], Variants]:
    """Learn the surface forms of whole words, and not of their phones one by one.

    Args:
        heard: each token's word, its baseform, and the phones that were recognised in its place.
        least_count: how often a form must have been heard to be kept.
        least_share: and in what share of the tokens of that word and baseform.

    Returns:
        A `forms_of` for `expanded`. The baseform is always a form, with one added to its count.
    """
    counts: dict[tuple[str, Phones], Counter[Phones]] = {}
    for word, base, surface in heard:
        counts.setdefault((word, base), Counter())[surface] += 1

    def forms_of(word: str, base: Phones) -> Variants:
        surfaces = counts.get((word, base), Counter())
        least = max(least_count, least_share * surfaces.total())
        kept = {phones: count for phones, count in surfaces.items() if phones and count >= least}
        kept[base] = surfaces[base] + 1
        return [(phones, count / sum(kept.values())) for phones, count in kept.items()]

    return forms_of
