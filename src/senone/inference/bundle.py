"""A whole model: what a model file holds, and what a trained stage is opened as."""

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from senone.decoding.lattice import Weights
from senone.decoding.recogniser import Task
from senone.errors import SenoneError
from senone.features.analysis import Analysis
from senone.inference.english import rules_for
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon
from senone.lang.ngram import NgramModel
from senone.lang.noises import JOINER
from senone.lang.normaliser import UNSPACED_RUN
from senone.training.system import System

DEFAULT_LM_WEIGHT = 14.0
DEFAULT_PAUSE = 0.1  # the probability of one after a word that training never heard

# A word, a probability above 0 and at most 1, and one phone or more.
_ENTRY = re.compile(r"\S+ (1\.0|0\.0*[1-9][0-9]*|[1-9](\.[0-9]+)?e-[0-9][0-9])( \S+)+")


@dataclass(frozen=True)
class StageDecoding:
    """How a stage of a recipe decoded, which its model goes on doing.

    Attributes:
        task: Its words, first language model, beams and adaptation.
        search_weights: The LM weight and insertion penalty that pruned its search.
        insertion_penalty: The one that dev chose to go with the model's `lm_weight`.
        rescoring_lm: The model that a rescoring stage applied to the lattices.
    """

    task: Task
    search_weights: tuple[float, float]
    insertion_penalty: float
    rescoring_lm: NgramModel | None = None


@dataclass(frozen=True)
class Bundle:
    """Everything that aligning and transcribing need.

    A file of format 1 ends with `lm_weight`, and opens with the defaults of the rest.

    Attributes:
        analysis: How audio becomes cepstra.
        system: The front end and the acoustic model.
        heard: The training words, with the probabilities that their alignments showed.
        others: The rest of the lexicon as UTF-8 lines, uint8 [bytes]. That may be all of CMUdict,
            so it is parsed only if some word needs it.
        guesser: Letter-to-sound rules. A stage has none stored, and learns them when they are
            first needed.
        lm: A language model over the `heard` words, for a model that has no `decoding`.
        lm_weight: The one that picks the best path.
        decoding: How its stage decoded, if it did.
        features_from: ``audio``, or else what the system's features came from.
        with_cmudict: Whether the installed CMUdict has the rest of the lexicon, and so of the
            words of `lm`.
    """

    format_version: ClassVar[int] = 2

    analysis: Analysis
    system: System
    heard: Lexicon
    others: np.ndarray
    guesser: LetterToSound | None
    lm: NgramModel | None
    lm_weight: float
    decoding: StageDecoding | None = None
    features_from: str = "audio"
    with_cmudict: bool = False

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        system: System,
        heard: Lexicon,
        whole: Lexicon,
        lm: NgramModel | None,
        lm_weight: float = DEFAULT_LM_WEIGHT,
    ) -> "Bundle":
        """A model of an `analysis`, a `system`, its `heard` words, an `lm` and an `lm_weight`.

        The rest of the `whole` lexicon is packed as `others`.
        """
        lines = (
            f"{word} {float(variant.probability)} {' '.join(variant.phones)}"
            for word, variants in whole.entries.items()
            if word not in heard.entries
            for variant in variants
        )
        others = np.frombuffer("\n".join(lines).encode(), np.uint8)
        system = replace(system, transforms={})  # those of the training speakers serve nobody else
        heard = replace(heard, language=whole.language)
        return cls(analysis, system, heard, others, None, lm, lm_weight)

    @cached_property
    def lexicon(self) -> Lexicon:
        """The whole lexicon."""
        return self._lexicon(None)

    def _lexicon(self, from_cmudict: Container[str] | None) -> Lexicon:
        """The lexicon, with only these words of CMUdict, or with all."""
        entries = dict(self.heard.entries)
        for line in self._other_lines():
            if not _ENTRY.fullmatch(line):
                raise SenoneError("The model's lexicon is damaged. Copy or train the model again.")
            word, probability, *phones = line.split()
            variant = Pronunciation(tuple(phones), float(probability))
            entries[word] = (*entries.get(word, ()), variant)
        if self.with_cmudict:
            entries = cmudict_lexicon(only=from_cmudict).entries | entries
        return Lexicon(entries, self.heard.language)

    @cached_property
    def letter_to_sound(self) -> LetterToSound:
        """The stored rules, or else those of its lexicon."""
        return self.guesser or rules_for(self.lexicon)

    @property
    def task(self) -> Task:
        """What it listens for when it is given no other language model."""
        if self.decoding:
            return self.decoding.task
        assert self.lm is not None
        known = self.lm.index
        words = self._lexicon(known).restricted(known) if self.with_cmudict else self.heard
        return Task(words, self.lm, DEFAULT_PAUSE)

    @property
    def weights(self) -> Weights:
        """Those that pick the best path of a lattice."""
        return Weights(self.lm_weight, self.decoding.insertion_penalty if self.decoding else 0.0)

    def with_words(self, lexicon: Lexicon) -> "Bundle":
        """The model, with those entries of `lexicon` that it lacks or has otherwise."""
        if lexicon is self.heard:
            return self
        known = self.lexicon.entries
        new = {word: said for word, said in lexicon.entries.items() if known.get(word) != said}
        others = (line for line in self._other_lines() if line.partition(" ")[0] not in new)
        packed = np.frombuffer("\n".join(others).encode(), np.uint8)
        return replace(
            self, heard=replace(self.heard, entries=self.heard.entries | new), others=packed
        )

    def lexicon_for(self, tokens: Iterable[str]) -> Lexicon:
        """A lexicon that spells these `tokens` as the whole one would, and is quicker to have."""
        # A token that had to be split might have been an entry of the whole lexicon.
        words = self.heard.normaliser.words(tokens)
        is_enough = (
            all(
                word.typed
                and word.text in self.heard.entries
                and not UNSPACED_RUN.search(word.text)
                for word in words
            )
            and JOINER.encode() not in self.others.tobytes()
        )
        return self.heard if is_enough else self.lexicon

    def guesses(self, words: Iterable[str]) -> Lexicon:
        """Pronunciations from their letters, for those of `words` that can be given one."""
        wanted = sorted(words)
        return self.letter_to_sound.lexicon_of(wanted) if wanted else Lexicon({})

    def require_audio(self) -> None:
        """Refuse to work on audio, if the system's features cannot be computed from it."""
        if self.features_from != "audio":
            raise SenoneError(
                f"This model's features came from {self.features_from}, so it cannot compute them "
                "for new audio. Use a stage that was trained on senone's MFCCs, or decode with "
                "this one in its recipe."
            )

    def _other_lines(self) -> Iterable[str]:
        return filter(None, self.others.tobytes().decode(errors="replace").split("\n"))
