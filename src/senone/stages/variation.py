"""The stage that finds how the training speakers really pronounced their words."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, product
from typing import Literal, NamedTuple

import numpy as np

from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Weights
from senone.decoding.recognise import best_pronunciations
from senone.errors import require
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.files.tables import markdown_table
from senone.hmm.alignment import Alignment
from senone.hmm.schemes import UnitScheme
from senone.hmm.units import FILLERS
from senone.hmm.vocabulary import PAUSE, Vocabulary, compile_vocabulary
from senone.lang.jyutping import is_final, is_initial
from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import SILENCE
from senone.pronunciation.dictionary import choices_for, combinations
from senone.pronunciation.variation import (
    Event,
    Kind,
    Phones,
    Threshold,
    VariationModel,
    events_in,
    realisations,
)
from senone.stages.common import PREPARED, features_of
from senone.stages.trainer import shards_of, system_of, training_material
from senone.training.loop import TrainingSettings
from senone.training.system import System, force_align, transcribed

log = logging.getLogger(__name__)

_NETWORK = Threshold(probability=0.03, count=2, gaps=True)
_NETWORK_VARIANTS = 12  # a word
_SHARD_FRAMES = 8_000


@dataclass(frozen=True)
class Recognition:
    """Of phones. The weight is that of a phone bigram, or a flat one of Initial-Final pairs."""

    lm_weight: float = 4.0
    beam: float = 70.0

    def __post_init__(self) -> None:
        require(self.lm_weight > 0 and self.beam > 0, "lm_weight and beam must be positive")


@dataclass(frozen=True)
class Refining:
    """Rounds that align a network of a tree's predictions, in place of free recognition."""

    rounds: int = 0
    tree: Literal["cddt", "pcdt"] = "pcdt"

    def __post_init__(self) -> None:
        require(self.rounds >= 0, "rounds cannot be negative")


class _Word(NamedTuple):
    text: str
    base: Phones


@dataclass(frozen=True)
class Spoken:
    """Each training utterance's words and pauses, their baseforms, and the phones heard."""

    phones: Phones
    words: tuple[tuple[str, ...], ...]
    bases: tuple[tuple[str, ...], ...]  # of each word, with spaces between the phones
    heard: tuple[str, ...]  # likewise

    def events(self) -> Iterator[Event]:
        for bases, heard in zip(self.bases, self.heard, strict=True):
            yield from events_in(" ".join(bases).split(), heard.split()) if heard else ()

    def model(self, kind: Kind) -> VariationModel:
        return VariationModel.learn(self.phones, self.events(), kind)

    def by_word(self) -> Iterator[tuple[str, Phones, Phones]]:
        """Each word with its baseform, and its share of the phones heard."""
        for words, bases, heard in zip(self.words, self.bases, self.heard, strict=True):
            own = [
                _Word(w, tuple(b.split()))
                for w, b in zip(words, bases, strict=True)
                if w != SILENCE
            ]
            parts = iter(
                realisations([phone for word in own for phone in word.base], heard.split())
            )
            for text, base in own:
                yield text, base, tuple(chain.from_iterable(next(parts) for _ in base))


def variation(
    recognition: Recognition | None = None, refining: Refining | None = None, *, after: str = "tri"
) -> Stage:
    """Recognise the training set's phones with the system `after`, and count the confusions."""
    needs = PREPARED | {"previous": f"{after}/train"}
    recognised = {"recognised": "variation/recognise"}
    return Stage(
        "variation",
        [
            Step("recognise", _recognise, {"recognition": recognition or Recognition()}, needs),
            Step("refine", _refine, {"refining": refining or Refining()}, needs | recognised),
        ],
    )


def spoken_of(job: Job, role: str = "variation") -> Spoken:
    return storage.load(job.inputs[role] / "spoken.npz", Spoken)


def _recognise(job: Job) -> None:
    system, settings = system_of(job, "previous"), job.sections["recognition"]
    scheme = system.model.scheme
    material = training_material(job, scheme)
    spoken = list(_utterances(material.alignments or ()))
    names = [" ".join(scheme.phones[p] for p in own) for own in material.vocabulary.phones]
    bases = tuple(tuple(names[p] for p in own) for own in spoken)

    speech = scheme.phones[len(FILLERS) :]
    pairs: list[Phones] = list(product(filter(is_initial, speech), filter(is_final, speech)))
    tokens: dict[str, tuple[Pronunciation, ...]] = {
        " ".join(own): (Pronunciation(own),) for own in pairs or [(phone,) for phone in speech]
    }
    said = ([phone for phone in " ".join(own).split() if phone in tokens] for own in bases)
    lm = estimate([list(tokens)], 1, tokens) if pairs else estimate(said, 2, tokens)
    vocabulary = compile_vocabulary(Lexicon(tokens), scheme, pause=0.05)
    decoder = Decoder(system.model, vocabulary, lm)
    weights, beams = Weights(settings.lm_weight), Beams(settings.beam, 3000, lattice_beam=0)
    decode = partial(best_pronunciations, system, decoder, weights, beams)
    paths = chain.from_iterable(
        job.parallel(decode, features_of(job, "train").shards(_SHARD_FRAMES))
    )
    heard = tuple(" ".join(vocabulary.words[p] for p in path) for path in paths)
    words = tuple(tuple(material.vocabulary.words[p] for p in own) for own in spoken)
    _save(job, Spoken(scheme.phones, words, bases, heard))


def _utterances(alignments: Sequence[Alignment]) -> Iterator[list[int]]:
    for alignment in alignments:
        yield from (
            own.tolist() for own in np.split(alignment.pronunciations, alignment.offsets[1:-1])
        )


def _refine(job: Job) -> None:
    spoken, settings = spoken_of(job, "recognised"), job.sections["refining"]
    system = system_of(job, "previous")
    for _ in range(settings.rounds):
        heard = _through_network(job, system, spoken, spoken.model(settings.tree))
        spoken = Spoken(spoken.phones, spoken.words, spoken.bases, heard)
    _save(job, spoken)


def _through_network(
    job: Job, system: System, spoken: Spoken, model: VariationModel
) -> tuple[str, ...]:
    """Each baseform, between each two neighbours, is a word with the tree's variants."""
    predict, scheme = model.predictor(_NETWORK), system.model.scheme
    transcripts = []
    for bases in spoken.bases:
        edges = (SILENCE, *bases, SILENCE)
        keys = (
            f"{edges[i].split()[-1]} {b} {edges[i + 2].split()[0]}"
            for i, b in enumerate(bases)
            if b != SILENCE
        )
        transcripts.append(list(keys))
    entries = {}
    for key in sorted(set(chain.from_iterable(transcripts))):
        left, *base, right = key.split()
        forms = combinations(choices_for(predict, tuple(base), left, right), _NETWORK_VARIANTS)
        entries[key] = tuple(Pronunciation(*form) for form in forms)
    vocabulary = compile_vocabulary(Lexicon(entries), scheme)
    shards = transcribed(shards_of(features_of(job, "train")), vocabulary, transcripts)
    aligned = job.parallel(
        partial(force_align, system, vocabulary, TrainingSettings().beams), shards
    )
    return tuple(_phones_of(scheme, vocabulary, own) for own in _utterances(list(aligned)))


def _phones_of(scheme: UnitScheme, vocabulary: Vocabulary, spoken: Sequence[int]) -> str:
    return " ".join(
        scheme.phones[phone] for p in spoken if p != PAUSE for phone in vocabulary.phones[p]
    )


def _save(job: Job, spoken: Spoken) -> None:
    """Also write the confusion matrix for people, the commonest variations first."""
    storage.save(job.out / "spoken.npz", spoken)
    matrix = spoken.model("matrix")
    counts, totals = matrix.counts, matrix.counts.sum(axis=1)
    share = np.trace(counts) / max(totals.sum(), 1)
    accuracy = f"{share:.2%} of the phones were heard as their baseform."
    log.info("%s", accuracy)
    found = [(b, s) for b, s in zip(*np.nonzero(counts >= 3), strict=True) if b != s]
    lines = [
        [
            spoken.phones[b],
            " ".join(matrix.outcomes[s]) or "(deleted)",
            f"{counts[b, s]:.0f}",
            f"{counts[b, s] / totals[b]:.3f}",
        ]
        for b, s in sorted(found, key=lambda pair: -counts[pair])
    ]
    table = markdown_table(["baseform", "surface form", "count", "probability"], lines, 2)
    storage.write_text(job.out / "confusions.md", f"# Confusions\n\n{accuracy}\n\n{table}\n")
