"""Finding the phones that the training speakers really said.

Free phone recognition gives a first transcription, which holds the recogniser's own errors as well
as the speakers' variants. Each round of refinement learns a tree from the transcription so far,
and aligns the speech with a network of only the variants that the tree predicts.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, product
from typing import Literal

import numpy as np

from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Weights
from senone.decoding.recogniser import best_pronunciations
from senone.errors import require
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment
from senone.hmm.units import FILLERS
from senone.hmm.vocabulary import PAUSE, compile_vocabulary
from senone.lang.initials_finals import is_final, is_initial
from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import NgramModel
from senone.lang.phones import SILENCE
from senone.lang.subwords import phone_lexicon
from senone.pronunciation.dictionary import choices_for, combinations
from senone.pronunciation.spoken import Spoken
from senone.pronunciation.variation import Phones, Threshold, VariationModel
from senone.runtime.parallel import Map
from senone.training.loop import TrainingSettings
from senone.training.system import System, force_align, transcribed
from senone.training.training_set import TrainingSet, shards_of

_PAUSE_PROBABILITY = 0.05  # after each recognised token
_MAX_ACTIVE = 3000
_FRAMES_PER_TASK = 8_000
_NETWORK_THRESHOLD = Threshold(probability=0.03, count=2, gaps=True)
_VARIANTS_PER_WORD = 12


@dataclass(frozen=True)
class Recognition:
    """The free recognition of the training set's phones.

    Attributes:
        lm_weight: The weight of the phone bigram or, for Cantonese, of a flat model of
            Initial-Final pairs.
        beam: Paths this far below the best are dropped, in natural-log likelihood.
    """

    lm_weight: float = 4.0
    beam: float = 70.0

    def __post_init__(self) -> None:
        require(self.lm_weight > 0 and self.beam > 0, "lm_weight and beam must be positive")


@dataclass(frozen=True)
class Refining:
    """Rounds of alignment with predicted variants, which replace the freely recognised phones.

    Attributes:
        rounds: How many. With 0 the recognised phones stand.
        tree: The tree that predicts the variants asks about the neighbouring phones themselves
            (``cddt``), or about their phonetic classes (``pcdt``).
    """

    rounds: int = 0
    tree: Literal["cddt", "pcdt"] = "pcdt"

    def __post_init__(self) -> None:
        require(self.rounds >= 0, "rounds cannot be negative")


def recognise_surface_forms(
    settings: Recognition, system: System, speech: TrainingSet, features: FeatureSet, parallel: Map
) -> Spoken:
    """Recognise the phones of the training set, without regard to its words.

    Args:
        settings: The search.
        system: The recogniser.
        speech: The aligned training set, which shows the baseform that each word took.
        features: The features of the same utterances.
        parallel: Maps the search over shards.
    """
    scheme, lexical = system.model.scheme, speech.vocabulary
    aligned = list(_pronunciations_by_utterance(speech.alignments or ()))
    spelling = [" ".join(scheme.phones[phone] for phone in phones) for phones in lexical.phones]
    words = tuple(tuple(lexical.words[number] for number in numbers) for numbers in aligned)
    baseforms = tuple(tuple(spelling[number] for number in numbers) for numbers in aligned)

    lexicon, lm = _phone_loop(scheme.phones[len(FILLERS) :], baseforms)
    tokens = compile_vocabulary(lexicon, scheme, pause=_PAUSE_PROBABILITY)
    decoder = Decoder(system.model, tokens, lm)
    beams = Beams(settings.beam, _MAX_ACTIVE, lattice_beam=0)
    decode = partial(best_pronunciations, system, decoder, Weights(settings.lm_weight), beams)
    paths = chain.from_iterable(parallel(decode, features.shards(_FRAMES_PER_TASK)))
    heard = tuple(" ".join(tokens.words[number] for number in path) for path in paths)
    return Spoken(scheme.phones, words, baseforms, heard)


def refine_surface_forms(
    settings: Refining, system: System, spoken: Spoken, features: FeatureSet, parallel: Map
) -> Spoken:
    """Replace the phones heard by those of alignments with predicted variants.

    Args:
        settings: The rounds, and the tree.
        system: The aligner.
        spoken: The transcription to start from.
        features: The features of its utterances.
        parallel: Maps the alignment over shards.
    """
    for _ in range(settings.rounds):
        heard = _align_variants(system, spoken, spoken.model(settings.tree), features, parallel)
        spoken = replace(spoken, heard=heard)
    return spoken


def _phone_loop(phones: Phones, baseforms: Iterable[Sequence[str]]) -> tuple[Lexicon, NgramModel]:
    """The tokens to recognise, and their model.

    In Cantonese any Initial may precede any Final, with equal chance, so that the model does not
    favour the baseforms. Other languages get single phones under a bigram.
    """
    pairs = list(product(filter(is_initial, phones), filter(is_final, phones)))
    if pairs:
        lexicon = Lexicon({" ".join(pair): (Pronunciation(pair),) for pair in pairs})
        return lexicon, estimate([list(lexicon.entries)], 1, lexicon.entries)
    lexicon = phone_lexicon(phones)
    sentences = (
        [phone for phone in " ".join(utterance).split() if phone in lexicon.entries]
        for utterance in baseforms
    )
    return lexicon, estimate(sentences, 2, lexicon.entries)


def _pronunciations_by_utterance(alignments: Iterable[Alignment]) -> Iterator[list[int]]:
    for alignment in alignments:
        for numbers in np.split(alignment.pronunciations, alignment.offsets[1:-1]):
            yield numbers.tolist()


def _align_variants(
    system: System, spoken: Spoken, model: VariationModel, features: FeatureSet, parallel: Map
) -> tuple[str, ...]:
    """Align each utterance with the variants that `model` predicts, and return the phones taken.

    Variants depend on the phones beside a word, so each baseform between each two neighbours
    becomes a word of its own.
    """
    predict, scheme = model.predictor(_NETWORK_THRESHOLD), system.model.scheme
    transcripts = [_with_neighbours(baseforms) for baseforms in spoken.bases]
    entries = {}
    for word in sorted(set(chain.from_iterable(transcripts))):
        left, *baseform, right = word.split()
        choices = choices_for(predict, tuple(baseform), left, right)
        variants = combinations(choices, _VARIANTS_PER_WORD)
        entries[word] = tuple(Pronunciation(*variant) for variant in variants)
    vocabulary = compile_vocabulary(Lexicon(entries), scheme)
    shards = transcribed(shards_of(features), vocabulary, transcripts)
    align = partial(force_align, system, vocabulary, TrainingSettings().beams)

    heard = []
    for numbers in _pronunciations_by_utterance(parallel(align, shards)):
        taken = (vocabulary.phones[number] for number in numbers if number != PAUSE)
        heard.append(" ".join(scheme.phones[phone] for phone in chain.from_iterable(taken)))
    return tuple(heard)


def _with_neighbours(baseforms: Sequence[str]) -> list[str]:
    """Each baseform but the pauses, with the phone before it and the phone after it."""
    padded = (SILENCE, *baseforms, SILENCE)
    return [
        f"{before.split()[-1]} {baseform} {after.split()[0]}"
        for before, baseform, after in zip(padded, baseforms, padded[2:], strict=False)
        if baseform != SILENCE
    ]
