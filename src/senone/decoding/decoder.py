"""The decoder: a network and a bigram compiled once, then utterances turned into lattices."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from senone.decoding.cross_word import CrossWord
from senone.decoding.lattice import SENTENCE_END, Lattice, Weights
from senone.decoding.lookahead import build_lookahead, lm_words
from senone.decoding.network import build_network
from senone.decoding.search import advance_frames
from senone.decoding.search_state import Limits, Search, allocate, restart, with_room
from senone.decoding.tokens import hmms_of
from senone.decoding.traceback import close_words, last_records, trace_links
from senone.errors import SenoneError, require
from senone.hmm.model import AcousticModel
from senone.hmm.scorer import Scorer, require_states, score_chunks
from senone.hmm.vocabulary import PAUSE, Vocabulary
from senone.lang.ngram import END, NgramModel, Trie, advance
from senone.runtime.jit import f32, kernel


@dataclass(frozen=True)
class Beams:
    """How hard to search. Wider is slower, and loses the best path less often.

    Attributes:
        beam: A path is dropped once it is this far behind the frame's best, in natural-log
            likelihood.
        max_active: The beam narrows on a frame where it would keep more HMMs than this.
        lattice_beam: Paths this near the best, in natural-log likelihood, stay in the lattice.
        word_beam: A narrower beam for paths that end a word, in natural-log likelihood, or none.
    """

    beam: float = 160.0
    max_active: int = 5000
    lattice_beam: float = 80.0
    word_beam: float | None = None

    def __post_init__(self) -> None:
        require(0 < self.beam <= 1e6, "beam must be above 0 and at most 1e6")
        require(0 < self.max_active <= 2_000_000, "max_active must be from 1 to 2,000,000")
        require(self.lattice_beam >= 0, "lattice_beam cannot be negative")
        require(self.word_beam is None or self.word_beam > 0, "word_beam must be above 0")


class Decoder:
    """Recognises the words that the vocabulary and the language model share. Threads may share it.

    Args:
        model: Gives the HMMs. Their senones' scores come from the scorer passed to `decode`.
        vocabulary: Compiled for the model's scheme.
        lm: The search uses its bigrams. `Lattice.rescored` applies any longer n-grams.
        cross_word: Pronunciation scores that depend on the word before, if there are any.

    Raises:
        SenoneError: If the vocabulary and the language model have no word in common.
    """

    def __init__(
        self,
        model: AcousticModel,
        vocabulary: Vocabulary,
        lm: NgramModel,
        cross_word: CrossWord | None = None,
    ) -> None:
        self.cross_word = cross_word and partial(
            cross_word.applied, ends=cross_word.numbered(vocabulary)
        )
        self.vocabulary, self.bigram = vocabulary, lm.truncated(min(lm.order, 2))
        history = lm_words(vocabulary, lm)
        known = 1 + np.flatnonzero(history[1:] >= 0)  # pronunciation 0 is the pause
        if len(known) == 0:
            raise SenoneError(
                "The lexicon and the language model have no word in common. "
                "Check that they are for the same language and units."
            )
        self.network, branches = build_network(model, vocabulary, known)
        self.lookahead = build_lookahead(branches, vocabulary, self.bigram, history)
        self.hmms = hmms_of(model, self.network.hmms)

    def decode(
        self, scorer: Scorer, utterances: Iterable[np.ndarray], weights: Weights, beams: Beams
    ) -> Iterator[Lattice]:
        """Recognise utterances, one after another.

        Args:
            scorer: Gives the log-likelihoods of the senones that the decoder was compiled for.
            utterances: The observations [T, D] of each.
            weights: How the language model counts against the acoustics.
            beams: How hard to search.

        Returns:
            A lattice for each utterance, made when it is asked for.
        """
        require_states(scorer, len(self.hmms.log_transitions))
        scored = (score_chunks(scorer, observations) for observations in utterances)
        return self.search(scored, weights, beams)

    def search(
        self, utterances: Iterable[Iterable[np.ndarray]], weights: Weights, beams: Beams
    ) -> Iterator[Lattice]:
        """As `decode`, with the same `weights` and `beams`, for utterances that are already scored.

        Each of `utterances` is a series of chunks of float32 log-likelihoods [frames, senones].
        """
        limits = Limits(
            lm_weight=f32(weights.lm),
            word_cost=f32(weights.lm * weights.penalty),
            beam=f32(beams.beam),
            word_beam=f32(beams.word_beam or np.inf),
            lattice_beam=f32(beams.lattice_beam),
            max_active=beams.max_active,
        )
        # Within a frame, before it is pruned, there are many more instances than `max_active`.
        search = allocate(4 * beams.max_active + 20_000, self.network)
        for chunks in utterances:
            restart(search, self.network.opening, beams.beam)
            for chunk in chunks:
                while len(chunk):
                    search = with_room(search, len(chunk))
                    done = advance_frames(
                        self.network, self.hmms, self.lookahead, limits, search, chunk
                    )
                    chunk = chunk[done:]
            search = with_room(search, 0)
            close_words(self.network, self.hmms, search)
            lattice = self._lattice(search, limits, weights)
            yield self.cross_word(lattice) if self.cross_word else lattice

    def _lattice(self, search: Search, limits: Limits, weights: Weights) -> Lattice:
        """A finished search's lattice, whose nodes are the word ends within the lattice beam."""
        trace, beam = search.trace[: search.status[0]["records"]], float(limits.lattice_beam)
        last, closing = last_records(self.lookahead, limits, search)
        totals = trace["score"][last] + closing
        shortfall = totals.max(initial=-1e30) - totals
        links = trace_links(trace, search.offsets, last, shortfall, beam)[::-1]
        last, closing = last[shortfall <= beam], closing[shortfall <= beam]
        if len(links) == 0:
            return empty_lattice()

        # Record 0 starts the utterance. A new node, numbered past the trace, ends it.
        word_ends = np.append(0, np.unique(links["target"]))
        sources = np.append(links["source"], last)
        targets = np.append(links["target"], [len(trace)] * len(last))
        before, after = trace[sources], trace[links["target"]]
        spoken = np.where(after["other"] == 1, PAUSE, after["word"])
        spoken = np.append(spoken, np.full(len(last), SENTENCE_END)).astype(np.int32)
        language, lexical = self._graph_scores(before["word"], before["other"] == 1, spoken)
        lattice = Lattice(
            frame=np.append(trace["frame"][word_ends], trace["frame"][last[0]]),
            source=np.searchsorted(word_ends, sources).astype(np.int32),
            target=np.searchsorted(word_ends, targets).astype(np.int32),
            pronunciation=spoken,
            acoustic=np.zeros(len(spoken), np.float32),
            lexical=lexical,
            language=language,
        )
        # The search kept only totals, so the acoustic score is what the rest leaves over.
        acoustic = np.append(links["score"], closing) - lattice.scores(weights)
        return replace(lattice, acoustic=acoustic.astype(np.float32))

    def _graph_scores(
        self, previous: np.ndarray, paused: np.ndarray, spoken: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The language and lexical scores of arcs, from the word before each and any pause."""
        table, history = self.vocabulary.table, self.lookahead.history
        word = np.where(spoken == SENTENCE_END, self.bigram.index[END], history[spoken])
        language = _bigram_scores(self.bigram.trie, history[previous], word)
        language *= spoken != PAUSE  # the language model does not see pauses
        into_word = np.where(paused, 0.0, table.log_no_pause[previous])
        into_word += np.where(spoken > PAUSE, table.log_prob[spoken], 0.0)
        lexical = np.where(spoken == PAUSE, table.log_pause[previous], into_word)
        return language.astype(np.float32), lexical.astype(np.float32)


def empty_lattice() -> Lattice:
    """The result for audio too short to hold any word or pause."""
    frames = np.zeros(2, np.int32)
    (source, target, spoken) = np.array([[0], [1], [SENTENCE_END]], np.int32)
    return Lattice(frames, source, target, spoken, *np.zeros((3, 1), np.float32))


@kernel
def _bigram_scores(trie: Trie, history: np.ndarray, word: np.ndarray) -> np.ndarray:
    """The log probability of each word after its history. Node w + 1 of the trie is word w."""
    scores = np.empty(len(word))
    for i in range(len(word)):
        scores[i] = advance(trie, 1 + history[i], word[i])[0]
    return scores
