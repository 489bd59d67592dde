"""Forced alignment of one speaker's recordings, however long, with adaptation and confidences.

A long recording is divided into pieces of a sentence or so, and passages that its transcript does
not match (`decoding.passages`). A speaker-adaptive model is adapted to all the pieces together.
Viterbi then finds each piece's state path, and the amount by which that path falls short of the
best states, frame by frame, gives the confidences and the doubts. Last, each boundary is refined.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from senone.decoding.adaptation import adapted, unadapted
from senone.decoding.anchors import Listener, silence_senones
from senone.decoding.confidence import (
    SUSPECT,
    confidence,
    shortfalls,
    usual_shortfall,
    worst_stretch,
)
from senone.decoding.fine_boundaries import refined
from senone.decoding.intervals import SpokenWord, spoken_words
from senone.decoding.passages import Division, LeftOut, divide, is_one_piece
from senone.features.fine_spectrum import fine_step
from senone.hmm.alignment import best_paths
from senone.hmm.vocabulary import PAUSE, Vocabulary, compile_vocabulary
from senone.inference.bundle import Bundle
from senone.inference.pronouncer import Pronouncer
from senone.inference.results import Alignment, Doubt, Interval, Passage
from senone.inference.speech import Speech, one_speaker
from senone.lang.noises import JOINER
from senone.lang.normaliser import Word
from senone.lang.syllables import Syllabifier
from senone.runtime.arrays import offsets_of
from senone.training.fmllr import Fmllr
from senone.training.system import Shard, System, search, transcribed

_BEAMS = (200.0, 800.0, 5000.0)  # each is tried if the one before finds no path
_FMLLR = Fmllr(prior_frames=60)  # a transcript, unlike a first guess at one, can be trusted
_ADAPTATION_ROUNDS = 3
_PAUSE_PROBABILITY = 0.2  # after a word that training never heard
_SHARD_FRAMES = 30_000
_MORE_THAN_A_WORD = 150.0  # a misfit; that of one wrong word is often about 100
_LEAST_SPOKEN = 0.1  # a short recording with a smaller share of its words has the wrong transcript

_Words = Sequence[Word]


class _Tiers(NamedTuple):
    words: list[Interval]
    phones: list[Interval]
    syllables: list[Interval]
    as_typed: list[Interval]


class _Path(NamedTuple):
    """The best path through one piece. If there is none, `spoken` is empty."""

    spoken: list[SpokenWord]
    senones: np.ndarray  # [frames]
    shortfall: np.ndarray  # [frames]


class _AlignedPiece(NamedTuple):
    first_frame: int
    words: _Words
    path: _Path

    def spoken_words(self) -> list[tuple[Word, SpokenWord]]:
        """Each word of the transcript, with how and when it was spoken."""
        without_pauses = (word for word in self.path.spoken if word.pronunciation != PAUSE)
        return list(zip(self.words, without_pauses, strict=True))


@dataclass(frozen=True)
class Aligner:
    """Aligns transcripts whose words it was made for. Threads may share it.

    Attributes:
        bundle: The model.
        pronouncer: Knows the words of the transcripts.
        vocabulary: Those words, compiled for the model.
        syllabifier: If syllables are wanted.
    """

    bundle: Bundle
    pronouncer: Pronouncer
    vocabulary: Vocabulary
    syllabifier: Syllabifier | None

    @classmethod
    def of(cls, bundle: Bundle, pronouncer: Pronouncer, syllables: bool = False) -> "Aligner":
        """For the model `bundle` and the words of `pronouncer`, with their `syllables` or not."""
        bundle.require_audio()
        scheme = bundle.system.model.scheme
        vocabulary = compile_vocabulary(pronouncer.entries, scheme, _PAUSE_PROBABILITY)
        syllabifier = Syllabifier.of(bundle.lexicon) if syllables else None
        return cls(bundle, pronouncer, vocabulary, syllabifier)

    def align(
        self, speeches: Sequence[Speech], transcripts: Sequence[Sequence[str]]
    ) -> list[Alignment | str]:
        """Align one speaker's `speeches` with their `transcripts`. A failure gives its reason."""
        texts = [self.pronouncer.lexicon.normaliser.words(tokens) for tokens in transcripts]
        is_plain = [is_one_piece(self.bundle.analysis, speech.cepstra) for speech in speeches]
        divisions = [
            Division.whole(len(speech.cepstra), len(words)) if plain else self.divide(speech, words)
            for speech, words, plain in zip(speeches, texts, is_plain, strict=True)
        ]
        results = self._align_divided(speeches, texts, divisions)

        # Most short recordings hold just their words, so only those that fit badly are searched.
        has_changed = False
        for i, (speech, words) in enumerate(zip(speeches, texts, strict=True)):
            if is_plain[i] and _fits_badly(results[i]):
                division = self.divide(speech, words)
                if division.passages and division.spoken_words >= _LEAST_SPOKEN * len(words):
                    divisions[i], has_changed = division, True
        return self._align_divided(speeches, texts, divisions) if has_changed else results

    def divide(self, speech: Speech, words: _Words) -> Division:
        """Find the pieces of `speech` in which its normalised `words` are spoken, and the rest."""
        listener = Listener(self.bundle.analysis, unadapted(self.bundle.system), self.vocabulary)
        return divide(listener, speech.cepstra, self.vocabulary.spans_of([w.text for w in words]))

    def _align_divided(
        self, speeches: Sequence[Speech], texts: Sequence[_Words], divisions: Sequence[Division]
    ) -> list[Alignment | str]:
        paths = self._paths(speeches, texts, divisions)
        usual = usual_shortfall(
            path.shortfall[word.edges[0] : word.edges[-1]]
            for path in paths
            for word in path.spoken
            if word.pronunciation != PAUSE
        )
        results: list[Alignment | str] = []
        remaining = iter(paths)
        for speech, words, division in zip(speeches, texts, divisions, strict=True):
            aligned, left_out = [], list(division.passages)
            for piece, path in zip(division.pieces, remaining, strict=False):
                if path.spoken:
                    aligned.append(_AlignedPiece(piece.frames.start, words[piece.words], path))
                else:  # a piece with no path costs only itself
                    left_out += LeftOut.both_sides_of(piece)
            if aligned or not words:
                passages = self._passages(left_out, speech, words)
                results.append(self._alignment(aligned, passages, speech, usual))
            else:
                results.append(
                    f"{len(words)} words do not fit between 0.00 s and {speech.duration:.2f} s. "
                    "Check that the transcript is that of this recording"
                )
        return results

    def _paths(
        self, speeches: Sequence[Speech], texts: Sequence[_Words], divisions: Sequence[Division]
    ) -> list[_Path]:
        """The best path through each piece. Only the pieces count in the mean and the transform."""
        parts, transcripts = [], []
        for speech, words, division in zip(speeches, texts, divisions, strict=True):
            for piece in division.pieces:
                parts.append(speech._replace(cepstra=speech.cepstra[piece.frames]))
                transcripts.append([word.text for word in words[piece.words]])
        if not parts:
            return []
        trained, vocabulary = self.bundle.system, self.vocabulary
        features, system = one_speaker(self.bundle.analysis, parts), unadapted(trained)
        shards = transcribed(features.shards(_SHARD_FRAMES), vocabulary, transcripts)
        if trained.unadapted is not None:
            system = adapted(trained, system, vocabulary, shards, _FMLLR, _ADAPTATION_ROUNDS)
        return [path for shard in shards for path in self._best_paths(system, shard)]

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

    def _passages(
        self, left_out: Sequence[LeftOut], speech: Speech, words: _Words
    ) -> tuple[Passage, ...]:
        clock = self.bundle.analysis.clock
        return tuple(
            Passage(
                kind,
                *speech.times(clock, frames.start, frames.stop),
                labels_of(words[span]),
                span.start,
            )
            for kind, frames, span in sorted(left_out, key=LeftOut.place)
        )

    def _alignment(
        self,
        pieces: Sequence[_AlignedPiece],
        passages: tuple[Passage, ...],
        speech: Speech,
        usual: float,
    ) -> Alignment:
        tiers = _Tiers([], [], [], [])
        for piece in pieces:
            interval = partial(_interval, piece.path, usual, self._times(piece, speech))
            for word, spoken in piece.spoken_words():
                self._add(tiers, word, spoken, interval)
        doubts = tuple(doubt for piece in pieces if (doubt := self._doubt(piece, usual)))
        unknown = tuple(filter(self.pronouncer.is_unknown, (word.text for word in tiers.words)))
        states = np.full(len(speech.cepstra), silence_senones(self.bundle.system.model)[0])
        for piece in pieces:
            states[piece.first_frame :][: len(piece.path.senones)] = piece.path.senones
        words = tuple(
            replace(w, text=_label(w.text)) if JOINER in w.text else w for w in tiers.words
        )
        return Alignment(
            words, tuple(tiers.phones), tuple(tiers.syllables), doubts, unknown, speech.duration,
            tuple(states.tolist()), passages, tuple(tiers.as_typed),
        )  # fmt: skip

    def _add(
        self, tiers: _Tiers, word: Word, spoken: SpokenWord, interval: Callable[..., Interval]
    ) -> None:
        """Add one word of the transcript to every tier. `interval` takes a label and frames."""
        names, edges = self.bundle.system.model.scheme.phones, spoken.edges
        phones = [names[phone] for phone in self.vocabulary.phones[spoken.pronunciation]]
        whole = interval(word.typed, edges[0], edges[-1])
        if word.typed or not tiers.as_typed:
            tiers.as_typed.append(whole)
        else:
            tiers.as_typed[-1] = replace(tiers.as_typed[-1], end=whole.end)

        variant = spoken.pronunciation - self.vocabulary.spans.get(word.text, (0,))[0]
        for text, size in self.pronouncer.parts(word, variant, len(phones)):
            tiers.words.append(interval(text, edges[0], edges[size]))
            shown = self.pronouncer.shown(text, phones[:size])
            tiers.phones.extend(map(interval, shown, edges, edges[1:]))
            syllables = self.syllabifier(phones[:size]) if self.syllabifier else []
            for first, end in pairwise(offsets_of([len(each.phones) for each in syllables])):
                tiers.syllables.append(
                    interval(" ".join(shown[first:end]), edges[first], edges[end])
                )
            phones, edges = phones[size:], edges[size:]

    def _times(self, piece: _AlignedPiece, speech: Speech) -> dict[int, float]:
        """The time in seconds of each of the piece's boundaries, by its frame."""
        analysis = self.bundle.analysis
        frames = sorted({edge for word in piece.path.spoken for edge in word.edges})
        clock = analysis.clock
        times = np.minimum([clock.boundary(piece.first_frame + f) for f in frames], speech.duration)
        if speech.fine is not None:
            times = refined(times, speech.fine, fine_step(analysis.heard_rate)).round(4)
        return dict(zip(frames, np.minimum(times, speech.duration).tolist(), strict=True))

    def _doubt(self, piece: _AlignedPiece, usual: float) -> Doubt | None:
        """The stretch of the piece that fits worst, if that is bad enough to suspect the text."""
        words, shortfall = piece.spoken_words(), piece.path.shortfall.copy()
        for word, spoken in words:
            if word.text not in self.pronouncer.lexicon.entries:  # which explains a bad fit
                shortfall[spoken.edges[0] : spoken.edges[-1]] = usual
        misfit, frame = worst_stretch(shortfall, usual)
        if misfit <= SUSPECT:
            return None
        gaps = [max(spoken.edges[0] - frame, frame + 1 - spoken.edges[-1]) for _, spoken in words]
        nearest = " ".join(labels_of([words[int(np.argmin(gaps))][0]])) if words else ""
        time = self.bundle.analysis.clock.boundary(piece.first_frame + frame)
        return Doubt(time, nearest, round(misfit, 1))


def labels_of(words: _Words) -> tuple[str, ...]:
    """The `words` as they are shown, each in its likeliest reading."""
    return tuple(_label(text) for word in words for text in word.likeliest)


def _label(text: str) -> str:
    return text.replace(JOINER, " ")


def _interval(
    path: _Path, usual: float, times: Mapping[int, float], text: str, start: int, end: int
) -> Interval:
    score = round(confidence(path.shortfall[start:end], usual), 3)
    return Interval(text, times[start], times[end], score)


def _fits_badly(result: Alignment | str) -> bool:
    return isinstance(result, str) or any(d.misfit > _MORE_THAN_A_WORD for d in result.doubts)
