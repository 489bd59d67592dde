"""Recognising one speaker's recordings, however long."""

from collections.abc import Sequence

import numpy as np

from senone.decoding.decoder import Beams, Decoder
from senone.decoding.hypotheses import timed_words, word_numbers
from senone.decoding.lattice import Weights
from senone.decoding.long_audio import quiet_pieces
from senone.decoding.recognise import AdaptationSettings, recognise
from senone.hmm.vocabulary import compile_vocabulary
from senone.inference.bundle import Bundle
from senone.inference.results import Interval, Transcript
from senone.inference.speech import Speech, one_speaker
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import END, START, UNKNOWN, NgramModel
from senone.runtime.parallel import Map


class Transcriber:
    """With the model's own bigram, or with `lm`, whose unknown words get guessed pronunciations."""

    def __init__(self, bundle: Bundle, lm: NgramModel | None = None) -> None:
        lexicon = bundle.heard
        self.bundle, self.lm, self.guessed = bundle, bundle.lm, Lexicon({})
        if lm is not None:
            self.lm = bundle.lexicon.respelt(lm)
            missing = set(self.lm.words) - bundle.lexicon.entries.keys() - {START, END, UNKNOWN}
            self.guessed = bundle.guesser.lexicon_of(sorted(missing))
            lexicon = Lexicon(
                bundle.lexicon.restricted(self.lm.index).entries | self.guessed.entries
            )
        vocabulary = compile_vocabulary(lexicon, bundle.system.model.scheme, pause=0.1)
        self.decoder = Decoder(bundle.system.model, vocabulary, self.lm)

    def transcribe(self, speeches: Sequence[Speech], parallel: Map = map) -> list[Transcript]:
        bundle, words = self.bundle, self.decoder.vocabulary.words
        places = [
            (u, own)
            for u, speech in enumerate(speeches)
            for own in quiet_pieces(speech.cepstra[:, 0])
        ]
        features = one_speaker(bundle.analysis, speeches).pieces(places)
        weights = Weights(bundle.lm_weight)
        found = recognise(
            bundle.system, self.decoder, features, weights, Beams(), AdaptationSettings(), parallel
        )
        clock, word_of = bundle.analysis.clock, word_numbers(words)
        numbers = np.array([self.lm.index.get(word, -1) for word in words])
        heard: list[list[Interval]] = [[] for _ in speeches]
        for (u, frames), lattice in zip(places, found.values(), strict=True):
            lattice = lattice.rescored(self.lm, numbers) if self.lm.order > 2 else lattice
            for text, *edges, chance in timed_words(lattice, weights, words, word_of):
                start, end = (clock.boundary(frames.start + edge) for edge in edges)
                heard[u].append(Interval(text, start, end, round(chance, 3)))
        return [Transcript(tuple(own)) for own in heard]
