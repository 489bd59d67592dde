"""From cepstra to lattices: the one path by which recipes and the transcriber both decode.

A speaker-adaptive system first searches quickly with its unadapted Gaussians, estimates a transform
for each speaker from the words that it found, and then searches again. The search uses the language
model's bigrams, and any longer n-grams are applied to its lattices.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from senone.decoding.adaptation import AdaptationSettings, adapted, unadapted
from senone.decoding.cross_word import CrossWord
from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Lattice, Weights
from senone.errors import SenoneError
from senone.features.store import FeatureSet
from senone.hmm.vocabulary import UNKNOWN_WORD, compile_vocabulary
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import UNKNOWN, NgramModel
from senone.runtime.parallel import Map
from senone.training.fmllr import Fmllr
from senone.training.system import Shard, System

_SHARD_FRAMES = 8_000  # small, so that workers finish together


@dataclass(frozen=True)
class Task:
    """What a recogniser listens for, and how hard it searches.

    Attributes:
        lexicon: The words, with the probabilities of their pronunciations.
        lm: The language model.
        pause: The probability of a pause after a word that has none of its own.
        beams: Those of the last pass.
        adaptation: For a speaker-adaptive system.
        cross_word: Pronunciation scores that depend on the word before, if there are any.
    """

    lexicon: Lexicon
    lm: NgramModel
    pause: float
    beams: Beams = field(default_factory=Beams)
    adaptation: AdaptationSettings = field(default_factory=AdaptationSettings)
    cross_word: CrossWord | None = None


class Recogniser:
    """A `system` and a `task`, compiled into a search network once. Threads may share it."""

    def __init__(self, system: System, task: Task) -> None:
        self.system, self.task = system, task
        vocabulary = compile_vocabulary(task.lexicon, system.model.scheme, task.pause)
        self.decoder = Decoder(system.model, vocabulary, task.lm, task.cross_word)

    @property
    def words(self) -> tuple[str, ...]:
        """The word of each pronunciation, by the numbers that the lattices' arcs carry."""
        return self.decoder.vocabulary.words

    def lattices(
        self, features: FeatureSet, weights: Weights, parallel: Map = map
    ) -> dict[str, Lattice]:
        """A lattice for each utterance, by its id.

        Args:
            features: Normalised cepstra. The utterances of a speaker are adapted to together.
            weights: The LM weight and insertion penalty with which the search prunes.
            parallel: Maps over shards of the utterances.
        """
        shards = features.shards(_SHARD_FRAMES)
        system = self._adapted_to(shards, weights, parallel)
        by_shard = parallel(
            partial(_decode, system, self.decoder, weights, self.task.beams), shards
        )
        in_order = (lattice for shard in by_shard for lattice in shard)
        lattices = dict(zip(features.ids, in_order, strict=True))
        if self.task.lm.order > 2:
            return rescored(lattices, self.words, self.task.lm, parallel)
        return lattices

    def _adapted_to(self, shards: Sequence[FeatureSet], weights: Weights, parallel: Map) -> System:
        current = unadapted(self.system)
        if self.system.unadapted is None:
            return current
        beams, settings, decoder = self.task.beams, self.task.adaptation, self.decoder
        active = max(int(beams.max_active * settings.narrowing**3), 1)
        quick = Beams(beams.beam * settings.narrowing, active, 0.0, beams.word_beam)
        fmllr, rounds = Fmllr(prior_frames=settings.prior_frames), settings.iterations
        for _ in range(settings.passes - 1):
            heard = list(parallel(partial(_as_heard, current, decoder, weights, quick), shards))
            current = adapted(
                self.system, current, decoder.vocabulary, heard, fmllr, rounds, parallel
            )
        return current


def rescored(
    lattices: Mapping[str, Lattice], words: Sequence[str], lm: NgramModel, parallel: Map = map
) -> dict[str, Lattice]:
    """The `lattices` under `lm`, mapped by `parallel`. `words` has each pronunciation's word."""
    numbers = np.array([lm.index.get(word, lm.index.get(UNKNOWN, -1)) for word in words])
    first_word = UNKNOWN_WORD + 1
    if (numbers[first_word:] < 0).any():
        missing = words[first_word + int(np.argmin(numbers[first_word:]))]
        raise SenoneError(
            f"The rescoring model lacks {missing!r} and has no {UNKNOWN} to stand for it. "
            "Give one that covers the words of the first model."
        )
    rescore = partial(Lattice.rescored, lm=lm, lm_word=numbers)
    return dict(zip(lattices, parallel(rescore, list(lattices.values())), strict=True))


def best_pronunciations(
    system: System, decoder: Decoder, weights: Weights, beams: Beams, features: FeatureSet
) -> list[np.ndarray]:
    """The numbers of the pronunciations on each utterance's best path, without its pauses.

    It is one pass of `decoder` over `features` with `weights` and `beams`, in which `system` has
    whatever speakers' transforms it already has.
    """
    return [
        lattice.pronunciation[lattice.words(lattice.best_path(weights))].astype(np.int64)
        for lattice in _decode(system, decoder, weights, beams, features)
    ]


def _decode(
    system: System, decoder: Decoder, weights: Weights, beams: Beams, features: FeatureSet
) -> list[Lattice]:
    utterances = np.split(system.observe(features), features.offsets[1:-1])
    return list(decoder.decode(system.model.scorer, utterances, weights, beams))


def _as_heard(
    system: System, decoder: Decoder, weights: Weights, beams: Beams, features: FeatureSet
) -> Shard:
    """The shard, with the best paths as its transcripts."""
    paths = best_pronunciations(system, decoder, weights, beams, features)
    return Shard(features, [np.column_stack((spoken, spoken + 1)) for spoken in paths])
