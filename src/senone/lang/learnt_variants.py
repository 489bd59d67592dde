"""A system's pronunciation variants, without the probabilities that it learnt for them."""

from senone.lang.lexicon import Lexicon, Pronunciation


def with_learnt_variants(lexicon: Lexicon, heard: Lexicon) -> Lexicon:
    """Add to each word of `lexicon` the pronunciations that it has in `heard` alone.

    An added pronunciation costs nothing, and the others keep the probabilities of `lexicon`.
    """
    entries = {}
    for word, given in lexicon.entries.items():
        known = {variant.phones for variant in given}
        learnt = dict.fromkeys(variant.phones for variant in heard.entries.get(word, ()))
        entries[word] = (
            *given,
            *(Pronunciation(phones) for phones in learnt if phones not in known),
        )
    return Lexicon(entries)
