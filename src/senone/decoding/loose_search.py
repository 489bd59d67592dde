"""Viterbi through a transcript, on a path that may leave out any speech and any words.

Before each word w, and after the last, lie two more states: a pause, and a *filler* that fits any
sound fairly well. A frame's scores count from the filler's, so a path's score is its *gain*: how
much better the words explain the sound than the filler does. Entering the filler has a cost, and
from there the path may skip words:

    filler(w, t) = max(filler(w, t - 1), ready(w, t) - opening, filler(w - 1, t) - skipping)
    pause(w, t)  = ready(w, t) + the best score of a state of silence
    ready(w, t)  = the best of filler(w, t - 1), pause(w, t - 1) and the end of word w - 1

A word is a chain of states for each pronunciation, which is entered from `ready`. There is no beam,
since the right path may be far behind for minutes. Instead every state is updated, in a band of
words around the best path. So time grows in step with the recording, and memory with the text.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from senone.hmm.model import AcousticModel
from senone.hmm.units import SILENCE_ID, in_context
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.arrays import grown, offsets_of, owners, ranges
from senone.runtime.jit import bare, inline

# Costs and gains are in natural-log likelihood. A second of transcribed speech gains about 200.
OPENING = 100.0  # the cost of entering the filler
_AHEAD, _MOST_AHEAD = 120, 600  # words in the band beyond the best path
_WORDS_A_STRIDE = 30
_LEAD = 3000.0  # a word leaves the band when the best path is this far ahead of those that wait
_STRIDE = 1000  # frames, after which the band moves
_LOST = 150.0  # a stride that gains less has not found its place in the text

# A word that some path has spoken, the path's gain after it, and the record of the word before.
HEARD = np.dtype(
    [("word", np.int32), ("start", np.int32), ("end", np.int32), ("previous", np.int32),
     ("gain", np.float64)]
)  # fmt: skip
# A path's gain, the frame at which it entered its word, and the record of its last whole word.
_TOKEN = np.dtype([("gain", np.float64), ("start", np.int32), ("record", np.int32)])
_NO_RECORD = -1


class _Chains(NamedTuple):
    """The transcript's states in one row. Each chain opens with a place for the path that enters.

    A state has two senones, since it may lie next to another word or to a pause.
    """

    word_offsets: np.ndarray  # [words + 1], into the chains
    chain_offsets: np.ndarray  # [chains + 1], into the states
    senones: np.ndarray  # uint32 [states, 2]


class _Tokens(NamedTuple):
    """The best path into each state, as `_TOKEN` records."""

    chain: np.ndarray  # [states]
    pause: np.ndarray  # [words + 1]
    filler: np.ndarray  # [words + 1]


class Skipping(NamedTuple):
    """The cost of skipping a `word`, unless skipping all in the `band` would then cost more."""

    word: float
    band: float


def loose_path(
    model: AcousticModel,
    vocabulary: Vocabulary,
    spans: np.ndarray,
    gains: Iterable[np.ndarray],
    skipping: Skipping,
    ahead: int = 0,
) -> np.ndarray:
    """Find which words of a transcript are spoken, and when.

    Args:
        model: Gives the words their senones.
        vocabulary: Compiled for the model's scheme.
        spans: [words, 2]: the transcript, from `Vocabulary.spans_of`.
        gains: The recording, a few frames at a time: float32 [frames, senones + 1]. Each senone's
            log-likelihood less the filler's, and then that of a pause.
        skipping: What it costs to leave words out.
        ahead: Look at least this many words beyond the best path, if that is more than usual.

    Returns:
        The `HEARD` records of the best path, in order.
    """
    search = _Search(_chains(model, vocabulary, spans), skipping, model.scorer.states, ahead)
    for rows in gains:
        search.advance(rows)
    return search.best_path()


def _chains(model: AcousticModel, vocabulary: Vocabulary, spans: np.ndarray) -> _Chains:
    table, variants = vocabulary.table, spans[:, 1] - spans[:, 0]
    pronunciations, word_offsets = ranges(spans[:, 0], variants), offsets_of(variants)
    sizes = np.diff(table.piece_offsets)[pronunciations]
    pieces = vocabulary.pieces[ranges(table.piece_offsets[pronunciations], sizes)]
    chain = owners(offsets_of(sizes))
    word = owners(word_offsets)[chain]
    # A neighbour is taken to have its first pronunciation.
    left = np.append(SILENCE_ID, table.last_phone[spans[:, 0]])[word]
    right = np.append(table.first_phone[spans[:, 0]], SILENCE_ID)[word + 1]
    joined = model.senones(in_context(pieces, left, right))
    silence = np.full_like(left, SILENCE_ID)
    alone = model.senones(in_context(pieces, silence, silence))

    exists = joined >= 0
    first_state = offsets_of(exists.sum(axis=1))[offsets_of(sizes)]
    senones = np.insert(np.column_stack((joined[exists], alone[exists])), first_state[:-1], 0, 0)
    chain_offsets = first_state + np.arange(len(first_state))
    return _Chains(word_offsets, chain_offsets, senones.astype(np.uint32))


class _Search:
    """The tokens and the band, from one run of frames to the next."""

    def __init__(self, chains: _Chains, skipping: Skipping, senones: int, ahead: int) -> None:
        self.chains, self.words = chains, len(chains.word_offsets) - 1
        self.skipping, self.senones, self.ahead = skipping, senones, max(ahead, _AHEAD)
        sizes = len(chains.senones), self.words + 1, self.words + 1
        self.tokens = _Tokens(*(np.full(size, _unreached()) for size in sizes))
        self.tokens.pause[0]["gain"] = 0.0
        self.records, self.recorded = np.empty(0, HEARD), 0
        self.first, self.last = 0, min(self.ahead, self.words)  # the band, as places between words
        self.frame, self.moved_at, self.gain_when_moved, self.strides_lost = 0, 0, 0.0, 0

    def advance(self, gains: np.ndarray) -> None:
        """Go on through the frames of `gains`."""
        if self.frame - self.moved_at >= _STRIDE:
            self._move_band()
        room = len(gains) * (self.last - self.first)
        if self.recorded + room > len(self.records):
            self._drop_dead_records()
            if 2 * (self.recorded + room) > len(self.records):
                self.records = grown(self.records[: self.recorded], self.recorded + room)
        # A long skip is hardly less likely than a short one.
        skipping = min(self.skipping.word, self.skipping.band / max(self.last - self.first, 1))
        self.recorded = _advance(
            self.chains, self.tokens, self.first, self.last, skipping, gains, self.frame,
            self.records, self.recorded,
        )  # fmt: skip
        self.frame += len(gains)

    def best_path(self) -> np.ndarray:
        """The records of the best path that ends now, and has skipped any words that remain."""
        # The paths that have just ended a word reach the states after it in one more frame.
        self.advance(np.zeros((1, self.senones + 1), np.float32))
        ending = self.tokens.pause if self.last == self.words else self.tokens.filler
        record, path = ending[self.last]["record"], []
        while record != _NO_RECORD:
            path.append(record)
            record = self.records[record]["previous"]
        return self.records[path[::-1]]

    def _move_band(self) -> None:
        waiting = self.tokens.filler["gain"][self.first : self.last + 1]
        best = waiting.max()
        self.strides_lost = self.strides_lost + 1 if best - self.gain_when_moved < _LOST else 0
        self.moved_at, self.gain_when_moved = self.frame, best
        # After 1, 2, 4, 8... lost strides, one stride looks further ahead in proportion. So any
        # amount of unspoken text is passed in the end, at a constant cost a frame on average.
        if self.strides_lost.bit_count() == 1:
            ahead = _MOST_AHEAD * self.strides_lost
        else:  # the speaker may have gone on, unrecognised
            ahead = min(_AHEAD + _WORDS_A_STRIDE * self.strides_lost, _MOST_AHEAD)
        first = self.first + int(np.argmax(waiting > best - _LEAD))
        last = min(self.first + int(waiting.argmax()) + max(ahead, self.ahead), self.words)
        self._clear(self.first, first)
        self._clear(last + 1, self.last + 1)
        self.tokens.chain[self._states(last, self.last)] = _unreached()
        self.first, self.last = first, last

    def _clear(self, first: int, end: int) -> None:
        self.tokens.pause[first:end] = self.tokens.filler[first:end] = _unreached()

    def _states(self, first: int, end: int) -> slice:
        """Those of the words from `first` to before `end`."""
        return slice(*self.chains.chain_offsets[self.chains.word_offsets[[first, end]]])

    def _drop_dead_records(self) -> None:
        """Keep only the records that some token leads back to."""
        band = slice(self.first, self.last + 1)
        chain = self.tokens.chain[self._states(self.first, self.last)]
        pointers = [t["record"] for t in (chain, self.tokens.pause[band], self.tokens.filler[band])]
        # One more place at the end, which is where `_NO_RECORD` points.
        is_live = np.zeros(self.recorded + 1, np.bool_)
        is_live[np.concatenate(pointers)] = True
        _mark_ancestors(self.records, is_live)
        renumbered = np.append(np.cumsum(is_live[:-1]) - 1, _NO_RECORD)
        live = self.records[np.flatnonzero(is_live[:-1])]
        for pointer in (*pointers, live["previous"]):
            pointer[:] = renumbered[pointer]
        self.records[: len(live)], self.recorded = live, len(live)


def _unreached() -> np.ndarray:
    return np.array((-np.inf, 0, _NO_RECORD), _TOKEN)


@bare
def _mark_ancestors(records: np.ndarray, is_live: np.ndarray) -> None:
    for i in range(len(is_live) - 2, -1, -1):
        if is_live[i]:
            is_live[records[i]["previous"]] = True


@bare
def _advance(
    chains: _Chains,
    tokens: _Tokens,
    first: int,
    last: int,
    skipping: float,
    gains: np.ndarray,
    first_frame: int,
    records: np.ndarray,
    recorded: int,
) -> int:
    """Run the recursion on the places `first` to `last`. Returns the new number of records."""
    first_state = chains.chain_offsets[chains.word_offsets[first]]
    end_state = chains.chain_offsets[chains.word_offsets[last]]
    chain, senones = tokens.chain[first_state:end_state], chains.senones[first_state:end_state]
    for t in range(len(gains)):
        row, frame = gains[t], first_frame + t
        for w in range(first, last + 1):
            ready, filler = (
                tokens.pause[w],
                tokens.filler[w],
            )  # `ready` takes the pause's place
            if w > first:
                recorded = _end_word(chains, tokens, w - 1, frame, records, recorded)
            _offer(filler, ready, OPENING)
            if w > first:
                _offer(filler, tokens.filler[w - 1], skipping)
            _offer(ready, filler, 0.0)
            if w < last:
                for c in range(chains.word_offsets[w], chains.word_offsets[w + 1]):
                    entry = tokens.chain[chains.chain_offsets[c]]
                    entry["gain"], entry["start"] = ready["gain"], frame
                    entry["record"] = ready["record"]
            ready["gain"] += row[-1]
        # Backwards, so that each state still sees its predecessor's last frame. What runs from
        # the end of one chain into the next one's opening place is overwritten before it is read.
        for s in range(len(chain) - 1, 0, -1):
            source = s - (chain[s - 1]["gain"] > chain[s]["gain"])
            gain = chain[source]["gain"] + max(row[senones[s, 0]], row[senones[s, 1]])
            chain[s] = chain[source]
            chain[s]["gain"] = gain
    return recorded


@inline
def _end_word(
    chains: _Chains, tokens: _Tokens, word: int, frame: int, records: np.ndarray, recorded: int
) -> int:
    """Let the best path out of a word into the pause after it, with a record, if it is better."""
    best = chains.chain_offsets[chains.word_offsets[word] + 1] - 1
    for c in range(chains.word_offsets[word] + 1, chains.word_offsets[word + 1]):
        if tokens.chain[chains.chain_offsets[c + 1] - 1]["gain"] > tokens.chain[best]["gain"]:
            best = chains.chain_offsets[c + 1] - 1
    leaving, after = tokens.chain[best], tokens.pause[word + 1]
    if leaving["gain"] <= max(after["gain"], tokens.filler[word + 1]["gain"]):
        return recorded
    record = records[recorded]
    record["word"], record["start"], record["end"] = word, leaving["start"], frame
    record["previous"], record["gain"] = leaving["record"], leaving["gain"]
    after["gain"], after["record"] = leaving["gain"], recorded
    return recorded + 1


@inline
def _offer(token: np.void, source: np.void, cost: float) -> None:
    if source["gain"] - cost > token["gain"]:
        token["gain"], token["record"] = source["gain"] - cost, source["record"]
