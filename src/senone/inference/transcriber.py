"""Recognising one speaker's recordings, however long."""

from collections.abc import Sequence
from dataclasses import replace

from senone.decoding.hypotheses import timed_words, word_numbers
from senone.decoding.lattice import Weights
from senone.decoding.long_audio import cut_at_quiet
from senone.decoding.recogniser import Recogniser, rescored
from senone.inference.bundle import DEFAULT_PAUSE, Bundle
from senone.inference.results import Interval, Transcript
from senone.inference.speech import Speech, one_speaker
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import END, START, UNKNOWN, NgramModel
from senone.runtime.parallel import Map


class Transcriber:
    """Decodes as the model's stage did, or under another language model.

    Args:
        bundle: The model.
        lm: A language model in place of its own.

    Attributes:
        guessed: The words of `lm` that the lexicon lacks, pronounced by their letters.
    """

    def __init__(self, bundle: Bundle, lm: NgramModel | None = None) -> None:
        bundle.require_audio()
        self.bundle, self.guessed = bundle, Lexicon({})
        task, decoding = bundle.task, bundle.decoding
        self._search_weights = Weights(*decoding.search_weights) if decoding else bundle.weights
        self._rescoring_lm = decoding.rescoring_lm if decoding and lm is None else None
        if lm is not None:
            lm = bundle.lexicon.respelt(lm)
            missing = set(lm.words) - bundle.lexicon.entries.keys() - {START, END, UNKNOWN}
            self.guessed = bundle.guesses(missing)
            lexicon = Lexicon(bundle.lexicon.restricted(lm.index).entries | self.guessed.entries)
            pause = min(task.pause, DEFAULT_PAUSE)
            task = replace(task, lexicon=lexicon, lm=lm, pause=pause, cross_word=None)
        self._recogniser = Recogniser(bundle.system, task)

    def transcribe(self, speeches: Sequence[Speech], parallel: Map = map) -> list[Transcript]:
        """A transcript for each of one speaker's `speeches`, whose shards `parallel` maps over."""
        analysis, words = self.bundle.analysis, self._recogniser.words
        pieces = [
            (recording, frames)
            for recording, speech in enumerate(speeches)
            for frames in cut_at_quiet(speech.cepstra[:, 0])
        ]
        features = one_speaker(analysis, speeches).pieces(pieces)
        lattices = self._recogniser.lattices(features, self._search_weights, parallel)
        if self._rescoring_lm:
            lattices = rescored(lattices, words, self._rescoring_lm, parallel)

        word_of = word_numbers(words)
        intervals: list[list[Interval]] = [[] for _ in speeches]
        for (recording, frames), lattice in zip(pieces, lattices.values(), strict=True):
            for word in timed_words(lattice, self.bundle.weights, words, word_of):
                first, after = frames.start + word.start, frames.start + word.end
                start, end = speeches[recording].times(analysis.clock, first, after)
                intervals[recording].append(
                    Interval(word.text, start, end, round(word.confidence, 3))
                )
        return [Transcript(tuple(recognised)) for recognised in intervals]
