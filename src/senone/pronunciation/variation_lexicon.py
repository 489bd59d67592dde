"""Choosing where a variation dictionary's surface forms come from, and how many a word gets."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from senone.errors import require
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import NgramModel
from senone.lang.phones import SILENCE
from senone.pronunciation import dictionary
from senone.pronunciation.rules import read_rules, rule_choices
from senone.pronunciation.spoken import Spoken
from senone.pronunciation.variation import Phones, Threshold, Variants

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DictionarySettings:
    """How a lexicon gains the surface forms of its words.

    Attributes:
        source: Combine the variants of each phone in the confusion ``matrix``, or take the forms
            in which whole ``words`` were heard.
        rules: A file of rewrite rules, which then takes the place of `source`.
        by_unigram: Whether rare words get fewer variants than common ones.
        relative: Whether probabilities are scaled so that each word's best variant costs nothing.
        retrain: Iterations of training, in which the speech chooses among the variants.
    """

    source: Literal["matrix", "words"] = "matrix"
    rules: str | None = None
    by_unigram: bool = False
    relative: bool = True
    retrain: int = 0

    def __post_init__(self) -> None:
        require(self.retrain >= 0, "retrain cannot be negative")

    @property
    def rules_file(self) -> Path | None:
        """The path of the rules, if there are any."""
        return Path(self.rules).expanduser() if self.rules else None


def variation_lexicon(
    settings: DictionarySettings,
    threshold: Threshold,
    baseforms: Lexicon,
    spoken: Spoken,
    lm: NgramModel,
) -> Lexicon:
    """Expand each word into its likely surface forms, with their probabilities.

    Args:
        settings: Where the forms come from.
        threshold: Which of them are likely enough to keep.
        baseforms: The lexicon to expand.
        spoken: How the training words were heard.
        lm: Its unigrams say which words are common.
    """
    predict = spoken.model("matrix").predictor(threshold)
    rules = read_rules(settings.rules_file, spoken.phones) if settings.rules_file else []

    def phone_by_phone(word: str, baseform: Phones) -> Variants:
        if rules:
            choices = rule_choices(rules, baseform)
        else:
            choices = dictionary.choices_for(predict, baseform)
        return dictionary.combinations(choices, dictionary.MOST_VARIANTS) or [(baseform, 1.0)]

    forms_of: Callable[[str, Phones], Variants] = phone_by_phone
    if settings.source == "words" and not rules:
        forms_of = dictionary.learnt_forms(spoken.by_word(), threshold.count, threshold.probability)
    limits = None
    if settings.by_unigram:
        limits = {
            word: dictionary.limit_by_unigram(_unigram(lm, word)) for word in baseforms.entries
        }
    lexicon = dictionary.expanded(baseforms, forms_of, limits)
    log.info(
        "%d phone variants; %d pronunciations of %d words",
        sum(len(predict(SILENCE, phone, SILENCE)) for phone in baseforms.phones),
        sum(map(len, lexicon.entries.values())), len(lexicon.entries),
    )  # fmt: skip
    return lexicon


def without_pauses(lexicon: Lexicon) -> Lexicon:
    """The `lexicon` without its pause probabilities, as Kaldi's ``lexiconp.txt`` has it."""
    return Lexicon(
        {
            word: tuple(replace(variant, pause=None) for variant in variants)
            for word, variants in lexicon.entries.items()
        }
    )


def _unigram(lm: NgramModel, word: str) -> float:
    # The unigrams follow the empty history, in the order of the words.
    return math.exp(lm.log_prob[1 + lm.index[word]]) if word in lm.index else 0.0
