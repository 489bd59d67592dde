"""Random sentences from a small context-free grammar."""

from collections.abc import Mapping

import numpy as np


class Grammar:
    """`rules` part their choices by "|", and `words` by spaces. Early choices are likelier.

    An upper-case symbol names a rule or a class of words, and sentences start from SENTENCE.
    """

    def __init__(self, rules: Mapping[str, str], words: Mapping[str, str]) -> None:
        self._choices = {
            **{
                name: [choice.split() for choice in rule.split("|")] for name, rule in rules.items()
            },
            **{name: [[word] for word in own.split()] for name, own in words.items()},
        }
        # Zipf's law holds the perplexity down, and leaves a tail of rare words as real text does.
        self._weights = {
            name: np.cumsum(1 / np.arange(1, len(own) + 1)) for name, own in self._choices.items()
        }

    @property
    def vocabulary(self) -> tuple[str, ...]:
        symbols = {part for own in self._choices.values() for choice in own for part in choice}
        return tuple(sorted({symbol.upper() for symbol in symbols - self._choices.keys()}))

    def sentence(self, rng: np.random.Generator, symbol: str = "SENTENCE") -> tuple[str, ...]:
        """Words in upper case."""
        if symbol not in self._choices:
            return (symbol.upper(),)
        cumulative = self._weights[symbol]
        choice = self._choices[symbol][np.searchsorted(cumulative, rng.random() * cumulative[-1])]
        return tuple(word for part in choice for word in self.sentence(rng, part))
