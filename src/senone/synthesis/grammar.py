"""Random sentences from a small context-free grammar."""

from collections.abc import Mapping

import numpy as np


class Grammar:
    """A grammar whose sentences start from the symbol SENTENCE. Early choices are likelier.

    Args:
        rules: Each upper-case symbol's choices, parted by "|". A choice is a run of symbols and
            lower-case words.
        words: Each further symbol's words, parted by spaces.
    """

    def __init__(self, rules: Mapping[str, str], words: Mapping[str, str]) -> None:
        self._choices: dict[str, list[list[str]]] = {}
        for symbol, rule in rules.items():
            self._choices[symbol] = [choice.split() for choice in rule.split("|")]
        for symbol, members in words.items():
            self._choices[symbol] = [[word] for word in members.split()]
        # Zipf's law holds the perplexity down, and leaves a tail of rare words as real text does.
        self._cumulative_weights = {
            symbol: np.cumsum(1 / np.arange(1, len(choices) + 1))
            for symbol, choices in self._choices.items()
        }

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """Every word that a sentence can hold, in upper case and sorted."""
        used = {
            symbol for choices in self._choices.values() for choice in choices for symbol in choice
        }
        return tuple(sorted({word.upper() for word in used - self._choices.keys()}))

    def sentence(self, rng: np.random.Generator, symbol: str = "SENTENCE") -> tuple[str, ...]:
        """Expand `symbol` into upper-case words, drawing each choice from `rng`."""
        if symbol not in self._choices:
            return (symbol.upper(),)
        cumulative = self._cumulative_weights[symbol]
        choice = self._choices[symbol][np.searchsorted(cumulative, rng.random() * cumulative[-1])]
        return tuple(word for child in choice for word in self.sentence(rng, child))
