"""Carrying the pronunciation and pause probabilities of training over to a decoding lexicon."""

from dataclasses import replace
from statistics import median

from senone.lang.lexicon import Lexicon


def with_learnt_probabilities(lexicon: Lexicon, heard: Lexicon) -> Lexicon:
    """Give each word of `lexicon` the pronunciations and probabilities that it has in `heard`.

    Args:
        lexicon: The words to decode with.
        heard: The training words, with the probabilities that a system's alignments showed.

    Returns:
        The words of `lexicon`. One that training never heard keeps its own pronunciations, and
        gets the median probability of a pause after it.
    """
    usual_pause = median(
        variant.pause or 0.5 for variants in heard.entries.values() for variant in variants
    )
    return Lexicon(
        {
            word: heard.entries.get(word)
            or tuple(replace(variant, pause=variant.pause or usual_pause) for variant in variants)
            for word, variants in lexicon.entries.items()
        }
    )
