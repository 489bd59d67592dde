"""Forced alignment of one speaker's recordings, however long, with adaptation and confidences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from senone.decoding.confidence import (
    SUSPECT,
    confidence,
    shortfalls,
    usual_shortfall,
    worst_stretch,
)
from senone.decoding.intervals import SpokenWord, spoken_words
from senone.decoding.long_audio import pieces_of
from senone.decoding.recognise import adapted, unadapted
from senone.features.store import FeatureSet
from senone.hmm.alignment import best_paths
from senone.hmm.vocabulary import PAUSE, Vocabulary, compile_vocabulary
from senone.inference.bundle import Bundle
from senone.inference.results import Alignment, Doubt, Interval
from senone.inference.speech import Speech, one_speaker
from senone.lang.lexicon import Lexicon
from senone.lang.syllables import Syllabifier
from senone.training.fmllr import Fmllr
from senone.training.system import Shard, System, search, transcribed

_BEAMS = (200.0, 800.0, 5000.0)
_ADAPTATIONS = 2
_SHARD_FRAMES = 30_000


class _Fit(NamedTuple):
    """One piece of a recording."""

    recording: int
    first_frame: int
    words: tuple[str, ...]
    spoken: list[SpokenWord]  # empty if it could not be aligned
    shortfall: np.ndarray


@dataclass(frozen=True)
class Aligner:
    """`vocabulary` covers the transcripts that it will be given. Threads may share it."""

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
        lexicon = bundle.lexicon.extended(extra) if extra else bundle.lexicon_for(tokens)
        words = set(lexicon.normalise(tokens))
        guessed = bundle.guesser.lexicon_of(sorted(words - lexicon.entries.keys()) * guess)
        used = Lexicon(
            {w: lexicon.entries[w] for w in words if w in lexicon.entries} | guessed.entries
        )
        vocabulary = compile_vocabulary(used, bundle.system.model.scheme, pause=0.2)
        return cls(
            bundle,
            lexicon,
            guessed,
            vocabulary,
            Syllabifier.of(bundle.lexicon) if syllables else None,
        )

    def align(
        self, speeches: Sequence[Speech], transcripts: Sequence[Sequence[str]]
    ) -> list[Alignment | str]:
        """Each recording's alignment, or why it has none."""
        texts = [self.lexicon.normalise(tokens) for tokens in transcripts]
        fits = list(self._fits(one_speaker(self.bundle.analysis, speeches), texts))
        usual = usual_shortfall(
            f.shortfall[w.edges[0] : w.edges[-1]]
            for f in fits
            for w in f.spoken
            if w.pronunciation != PAUSE
        )
        by_recording: list[list[_Fit]] = [[] for _ in speeches]
        for fit in fits:
            by_recording[fit.recording].append(fit)
        return [
            self._result(own, speech, usual)
            for own, speech in zip(by_recording, speeches, strict=True)
        ]

    def _fits(self, features: FeatureSet, texts: Sequence[tuple[str, ...]]) -> Iterator[_Fit]:
        system, vocabulary = self.bundle.system, self.vocabulary
        current, places = unadapted(system), []
        for u, words in enumerate(texts):
            observations = current.observe(features.select([u]))
            cut = pieces_of(current.model, vocabulary, observations, vocabulary.spans_of(words))
            places += [(u, piece.frames, words[piece.words]) for piece in cut]
        pieces = features.pieces([(u, frames) for u, frames, _ in places])
        shards = transcribed(pieces.shards(_SHARD_FRAMES), vocabulary, (own for *_, own in places))
        if system.unadapted is not None:
            current = adapted(system, current, vocabulary, shards, Fmllr(), _ADAPTATIONS)
        found = (one for shard in shards for one in self._search(current, shard))
        for (u, frames, words), (spoken, shortfall) in zip(places, found, strict=True):
            yield _Fit(u, frames.start, words, spoken, shortfall)

    def _search(
        self, system: System, shard: Shard
    ) -> Iterator[tuple[list[SpokenWord], np.ndarray]]:
        observations, model = system.observe(shard.features), system.model
        graph, trellis = search(model, self.vocabulary, shard, observations, _BEAMS)
        shortfall = np.zeros(len(observations), np.float32)
        shortfall[trellis.frame] = shortfalls(
            model.emissions, observations[trellis.frame], graph.senone[trellis.state]
        )
        spoken = spoken_words(model.scheme, self.vocabulary, best_paths(graph, trellis))
        return zip(spoken, np.split(shortfall, shard.features.offsets[1:-1]), strict=True)

    def _result(self, fits: Sequence[_Fit], speech: Speech, usual: float) -> Alignment | str:
        clock = self.bundle.analysis.clock
        if failed := [fit for fit in fits if not fit.spoken]:
            start = clock.boundary(failed[0].first_frame)
            end = clock.boundary(failed[0].first_frame + len(failed[0].shortfall))
            return (
                f"{len(failed[0].words)} words do not fit between {start:.2f} s and {end:.2f} s. "
                "Check that the transcript is that of this recording"
            )
        tiers: tuple[list[Interval], ...] = [], [], []
        doubts: list[Doubt] = []
        for fit in fits:
            named = list(
                zip(fit.words, (w for w in fit.spoken if w.pronunciation != PAUSE), strict=True)
            )
            for word, own in named:
                for tier, parts in zip(tiers, self._parts(word, own), strict=True):
                    tier += (self._interval(fit, *part, usual) for part in parts)
            doubts += self._doubts(fit, named, usual)
        unknown = tuple(w for fit in fits for w in fit.words if w not in self.lexicon.entries)
        words, phones, syllables = map(tuple, tiers)
        return Alignment(words, phones, syllables, tuple(doubts), unknown, speech.duration)

    def _parts(self, word: str, spoken: SpokenWord) -> Iterator[list[tuple[str, int, int]]]:
        """The word, its phones and its syllables, each with its frames."""
        phones = [
            self.bundle.system.model.scheme.phones[p]
            for p in self.vocabulary.phones[spoken.pronunciation]
        ]
        edges, syllables = spoken.edges, self.syllabifier(phones) if self.syllabifier else []
        yield [(word, edges[0], edges[-1])]
        yield list(zip(phones, edges, edges[1:], strict=False))
        joints = [edges[i] for i in np.cumsum([0, *(len(own.phones) for own in syllables)])]
        yield list(
            zip((" ".join(own.phones) for own in syllables), joints, joints[1:], strict=False)
        )

    def _interval(self, fit: _Fit, text: str, start: int, end: int, usual: float) -> Interval:
        times = (
            self.bundle.analysis.clock.boundary(fit.first_frame + frame) for frame in (start, end)
        )
        return Interval(
            text, next(times), next(times), round(confidence(fit.shortfall[start:end], usual), 3)
        )

    def _doubts(
        self, fit: _Fit, named: Sequence[tuple[str, SpokenWord]], usual: float
    ) -> Iterator[Doubt]:
        """A missing pronunciation explains a bad fit, so its frames do not count."""
        shortfall = fit.shortfall.copy()
        for word, own in named:
            if word not in self.lexicon.entries:
                shortfall[own.edges[0] : own.edges[-1]] = usual
        misfit, frame = worst_stretch(shortfall, usual)
        if misfit > SUSPECT:
            apart = [max(own.edges[0] - frame, frame + 1 - own.edges[-1]) for _, own in named]
            word = named[int(np.argmin(apart))][0] if named else ""
            yield Doubt(
                self.bundle.analysis.clock.boundary(fit.first_frame + frame), word, round(misfit, 1)
            )
