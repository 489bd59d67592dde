"""Forced alignment of one speaker's recordings, however long, with adaptation and confidences.

Each recording is cut into pieces of at most a minute. A speaker-adaptive model is adapted to all
the pieces together. Viterbi then finds each piece's state path, and the amount by which that path
falls short of the best states, frame by frame, gives the confidences and the doubts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from senone.decoding.adaptation import adapted, unadapted
from senone.decoding.confidence import (
    SUSPECT,
    confidence,
    shortfalls,
    usual_shortfall,
    worst_stretch,
)
from senone.decoding.intervals import SpokenWord, spoken_words
from senone.decoding.long_audio import cut_by_transcript
from senone.features.store import FeatureSet
from senone.hmm.alignment import best_paths
from senone.hmm.vocabulary import PAUSE, Vocabulary, compile_vocabulary
from senone.inference.bundle import Bundle
from senone.inference.results import Alignment, Doubt, Interval
from senone.inference.speech import Speech, one_speaker
from senone.lang.lexicon import Lexicon
from senone.lang.syllables import Syllabifier
from senone.runtime.arrays import offsets_of
from senone.training.fmllr import Fmllr
from senone.training.system import Shard, System, search, transcribed

_BEAMS = (200.0, 800.0, 5000.0)  # each is tried if the one before finds no path
_ADAPTATION_ROUNDS = 2
_PAUSE_PROBABILITY = 0.2  # after a word that training never heard
_SHARD_FRAMES = 30_000

_Span = tuple[str, int, int]
"""A label, its first frame, and the frame after its last."""


class _Path(NamedTuple):
    """The best path through one piece. If there is none, `spoken` is empty."""

    spoken: list[SpokenWord]
    senones: np.ndarray  # [frames]
    shortfall: np.ndarray  # [frames]


class _AlignedPiece(NamedTuple):
    recording: int
    first_frame: int
    words: tuple[str, ...]
    path: _Path

    def spoken_words(self) -> list[tuple[str, SpokenWord]]:
        """Each word of the transcript, with how and when it was spoken."""
        without_pauses = (word for word in self.path.spoken if word.pronunciation != PAUSE)
        return list(zip(self.words, without_pauses, strict=True))


@dataclass(frozen=True)
class Aligner:
    """Aligns transcripts whose words it was made for. Threads may share it.

    Attributes:
        bundle: The model.
        lexicon: Its lexicon, with any words that the user added.
        guessed: The words that this lacks, pronounced by their letters.
        vocabulary: The words of the transcripts, compiled for the model.
        syllabifier: If syllables are wanted.
    """

    bundle: Bundle
    lexicon: Lexicon
    guessed: Lexicon
    vocabulary: Vocabulary
    syllabifier: Syllabifier | None

    @classmethod
    def for_words(
        cls,
        bundle: Bundle,
        tokens: Sequence[str],
        extra: Lexicon | None,
        guess: bool,
        syllables: bool,
    ) -> "Aligner":
        """An aligner for some transcripts.

        Args:
            bundle: The model.
            tokens: All the tokens of the transcripts, as they were typed.
            extra: Words to add to the model's lexicon, or to replace in it.
            guess: Whether unknown words get pronunciations from their letters, or are garbage.
            syllables: Whether to give the times of syllables.
        """
        bundle.require_audio()
        lexicon = bundle.lexicon.extended(extra) if extra else bundle.lexicon_for(tokens)
        words = set(lexicon.normalise(tokens))
        guessed = bundle.guesses(words - lexicon.entries.keys() if guess else ())
        known = {word: lexicon.entries[word] for word in words if word in lexicon.entries}
        vocabulary = compile_vocabulary(
            Lexicon(known | guessed.entries), bundle.system.model.scheme, _PAUSE_PROBABILITY
        )
        syllabifier = Syllabifier.of(bundle.lexicon) if syllables else None
        return cls(bundle, lexicon, guessed, vocabulary, syllabifier)

    def align(
        self, speeches: Sequence[Speech], transcripts: Sequence[Sequence[str]]
    ) -> list[Alignment | str]:
        """Align one speaker's `speeches` with their `transcripts`. A failure gives its reason."""
        texts = [self.lexicon.normalise(tokens) for tokens in transcripts]
        pieces = list(self._aligned_pieces(one_speaker(self.bundle.analysis, speeches), texts))
        usual = usual_shortfall(
            piece.path.shortfall[word.edges[0] : word.edges[-1]]
            for piece in pieces
            for word in piece.path.spoken
            if word.pronunciation != PAUSE
        )
        by_recording: list[list[_AlignedPiece]] = [[] for _ in speeches]
        for piece in pieces:
            by_recording[piece.recording].append(piece)
        return [
            self._failure(its_pieces) or self._alignment(its_pieces, speech, usual)
            for its_pieces, speech in zip(by_recording, speeches, strict=True)
        ]

    def _aligned_pieces(
        self, features: FeatureSet, texts: Sequence[tuple[str, ...]]
    ) -> Iterator[_AlignedPiece]:
        trained, vocabulary = self.bundle.system, self.vocabulary
        system, places, transcripts = unadapted(trained), [], []
        for recording, words in enumerate(texts):
            observations = system.observe(features.select([recording]))
            for piece in cut_by_transcript(
                system.model, vocabulary, observations, vocabulary.spans_of(words)
            ):
                places.append((recording, piece.frames))
                transcripts.append(words[piece.words])
        shards = transcribed(features.pieces(places).shards(_SHARD_FRAMES), vocabulary, transcripts)
        if trained.unadapted is not None:
            system = adapted(trained, system, vocabulary, shards, Fmllr(), _ADAPTATION_ROUNDS)
        paths = (path for shard in shards for path in self._best_paths(system, shard))
        for (recording, frames), words, path in zip(places, transcripts, paths, strict=True):
            yield _AlignedPiece(recording, frames.start, words, path)

    def _best_paths(self, system: System, shard: Shard) -> Iterator[_Path]:
        observations, model = system.observe(shard.features), system.model
        graph, trellis = search(model, self.vocabulary, shard, observations, _BEAMS)
        senones = np.zeros(len(observations), np.int32)
        senones[trellis.frame] = graph.senone[trellis.state]
        spoken = spoken_words(model.scheme, self.vocabulary, best_paths(graph, trellis))
        for words, (start, end) in zip(spoken, pairwise(shard.features.offsets), strict=True):
            path = senones[start:end]
            # A scorer is given one utterance at a time, since it may look at neighbouring frames.
            yield _Path(words, path, shortfalls(model.scorer, observations[start:end], path))

    def _failure(self, pieces: Sequence[_AlignedPiece]) -> str | None:
        clock = self.bundle.analysis.clock
        for piece in pieces:
            if not piece.path.spoken:
                start = clock.boundary(piece.first_frame)
                end = clock.boundary(piece.first_frame + len(piece.path.senones))
                return (
                    f"{len(piece.words)} words do not fit between {start:.2f} s and {end:.2f} s. "
                    "Check that the transcript is that of this recording"
                )
        return None

    def _alignment(
        self, pieces: Sequence[_AlignedPiece], speech: Speech, usual: float
    ) -> Alignment:
        tiers: tuple[list[Interval], ...] = [], [], []
        for piece in pieces:
            for word, spoken in piece.spoken_words():
                for tier, spans in zip(tiers, self._spans(word, spoken), strict=True):
                    tier += (self._interval(piece, span, usual, speech) for span in spans)
        words, phones, syllables = map(tuple, tiers)
        doubts = tuple(doubt for piece in pieces if (doubt := self._doubt(piece, usual)))
        unknown = tuple(w for piece in pieces for w in piece.words if w not in self.lexicon.entries)
        states = tuple(np.concatenate([piece.path.senones for piece in pieces]).tolist())
        return Alignment(words, phones, syllables, doubts, unknown, speech.duration, states)

    def _spans(self, word: str, spoken: SpokenWord) -> tuple[list[_Span], list[_Span], list[_Span]]:
        """Those of the word, of its phones and of its syllables."""
        names, edges = self.bundle.system.model.scheme.phones, spoken.edges
        phones = [names[phone] for phone in self.vocabulary.phones[spoken.pronunciation]]
        syllables = self.syllabifier(phones) if self.syllabifier else []
        joints = [edges[i] for i in offsets_of([len(syllable.phones) for syllable in syllables])]
        spelt = [" ".join(syllable.phones) for syllable in syllables]
        return (
            [(word, edges[0], edges[-1])],
            list(zip(phones, edges, edges[1:], strict=False)),
            list(zip(spelt, joints, joints[1:], strict=False)),
        )

    def _interval(
        self, piece: _AlignedPiece, span: _Span, usual: float, speech: Speech
    ) -> Interval:
        text, start, end = span
        clock, first = self.bundle.analysis.clock, piece.first_frame
        score = round(confidence(piece.path.shortfall[start:end], usual), 3)
        return Interval(text, *speech.times(clock, first + start, first + end), score)

    def _doubt(self, piece: _AlignedPiece, usual: float) -> Doubt | None:
        """The stretch of the piece that fits worst, if that is bad enough to suspect the text."""
        words, shortfall = piece.spoken_words(), piece.path.shortfall.copy()
        for word, spoken in words:
            if word not in self.lexicon.entries:  # a missing pronunciation explains a bad fit
                shortfall[spoken.edges[0] : spoken.edges[-1]] = usual
        misfit, frame = worst_stretch(shortfall, usual)
        if misfit <= SUSPECT:
            return None
        gaps = [max(spoken.edges[0] - frame, frame + 1 - spoken.edges[-1]) for _, spoken in words]
        nearest = words[int(np.argmin(gaps))][0] if words else ""
        time = self.bundle.analysis.clock.boundary(piece.first_frame + frame)
        return Doubt(time, nearest, round(misfit, 1))
