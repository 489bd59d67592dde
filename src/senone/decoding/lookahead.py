"""Bigram look-ahead: the language model's score, paid out branch by branch down the lexical tree.

Each history has a sparse copy of the tree, holding only the branches with one of its own bigrams.
A path that leaves them backs off into the one unigram tree, where it recombines with paths from
every other history. Unlike a back-off arc, this is exact.
"""

from typing import NamedTuple

import numpy as np

from senone.decoding.network import Branches
from senone.hmm.units import SILENCE_ID
from senone.hmm.vocabulary import Vocabulary
from senone.lang.ngram import END, START, NgramModel, Trie, advance
from senone.runtime.arrays import group, grown
from senone.runtime.jit import i64, kernel

ENTRY = np.dtype(
    [(name, np.uint32) for name in ("branch", "first_child", "end_child")]
    + [("score", np.float32), ("backoff", np.float32)]
)


class LookAhead(NamedTuple):
    """Scores are natural logs, before the LM weight. A history is a word of the language model."""

    entries: np.ndarray  # ENTRY; the unigram tree comes first, so entry b is its branch b
    pronunciation: np.ndarray  # [branches]
    history: np.ndarray  # [pronunciations]; PAUSE has that of the sentence start
    first_entry: np.ndarray  # [histories, phones]: where a word with that first phone starts
    first_score: np.ndarray  # [histories, phones]
    end_score: np.ndarray  # [histories]
    next_score: np.ndarray  # [pronunciations, phones]: the cost to come, if that phone follows
    log_pause: np.ndarray  # [pronunciations]
    log_no_pause: np.ndarray  # [pronunciations]
    last_phone: np.ndarray  # [pronunciations]


def lm_words(vocabulary: Vocabulary, lm: NgramModel) -> np.ndarray:
    """The language model's word for each pronunciation; -1 for one that cannot be recognised."""
    usable = {word: lm.index.get(word, -1) for word in vocabulary.spans.keys() - {START, END}}
    return np.array([lm.index[START], -1, *(usable.get(word, -1) for word in vocabulary.words[2:])])


def build_lookahead(
    branches: Branches, vocabulary: Vocabulary, bigram: NgramModel, history: np.ndarray
) -> LookAhead:
    table = vocabulary.table
    leaves = np.flatnonzero(branches.pronunciation >= 0)
    leaf_word = history[branches.pronunciation[leaves]]
    order, leaf_offsets = group(leaf_word.astype(np.int32), len(bigram.words))
    variant = np.zeros(len(branches.parent))
    variant[leaves] = table.log_prob[branches.pronunciation[leaves]]
    children = np.searchsorted(branches.parent, np.arange(len(branches.parent) + 1))
    entries, first_entry, first_score, end_score = _entries(
        bigram.trie, bigram.index[END], branches, children, leaves[order], leaf_offsets, variant
    )
    log_pause, log_no_pause = (a.astype(np.float32) for a in (table.log_pause, table.log_no_pause))
    next_score = first_score[history] + log_no_pause[:, None]
    stop = np.maximum(log_pause, log_no_pause + end_score[history])
    next_score[:, SILENCE_ID] = np.maximum(next_score[:, SILENCE_ID], stop)
    # NumPy asks for huge pages, and numba does not. The search reads this all over.
    entries = entries.copy()
    return LookAhead(
        entries, branches.pronunciation, history, first_entry, first_score, end_score,
        next_score, log_pause, log_no_pause, table.last_phone,
    )  # fmt: skip


@kernel
def _entries(
    trie: Trie,
    end_word: int,
    branches: Branches,
    children: np.ndarray,
    leaves: np.ndarray,
    leaf_offsets: np.ndarray,
    variant: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """An entry's score is the log of the summed probability of the words beneath it."""
    size, words, parent = len(branches.parent), len(leaf_offsets) - 1, branches.parent
    entries, count = np.empty(size + 3 * len(trie.word), ENTRY), i64(0)
    first_entry = np.zeros((words, len(branches.of_first_phone)), np.int32)
    first_score = np.full(first_entry.shape, -np.inf, np.float32)
    end_score = np.empty(words, np.float32)
    unigram, mass = np.zeros(size), np.zeros(size)
    owner, place = np.full(size, -1), np.empty(size, np.int64)

    # Node 0 of the language model, the empty history, makes the unigram tree.
    for node in range(words + 1):
        needed = count + size + 1
        if needed > len(entries):
            entries = grown(entries, needed)
        owner[0] = node
        for gram in range(trie.first_child[node], trie.first_child[node + 1]):
            word = trie.word[gram]
            for branch in leaves[leaf_offsets[word] : leaf_offsets[word + 1]]:
                mass[branch] = np.exp(trie.log_prob[gram] + variant[branch])
                while owner[branch] != node:
                    owner[branch], branch = node, parent[branch]

        log_backoff = trie.backoff[node] if node else 0.0
        backoff, root = np.exp(log_backoff), count
        entries[root]["branch"], count = 0, count + 1
        e = root
        while e < count:
            branch = entries[e]["branch"]
            entries[e]["first_child"], place[branch] = count, e
            for child in range(children[branch], children[branch + 1]):
                entries[count]["branch"] = child
                count += owner[child] == node
            entries[e]["end_child"], entries[e]["backoff"] = count, log_backoff
            e += 1
        for e in range(count - 1, root - 1, -1):
            branch = entries[e]["branch"]
            if children[branch + 1] > children[branch]:
                total = 0.0
                for child in range(children[branch], children[branch + 1]):
                    total += mass[child] if owner[child] == node else backoff * unigram[child]
                mass[branch] = total
            entries[e]["score"] = np.log(mass[branch] + 1e-300)
            if node == 0:
                unigram[branch] = mass[branch]
                # The unigram tree always "backs off", at no cost.
                entries[e]["end_child"] = entries[e]["first_child"]

        if node:
            end_score[node - 1] = advance(trie, node, end_word)[0]
            for phone, branch in enumerate(branches.of_first_phone):
                if branch >= 0:
                    own = owner[branch] == node
                    entry = place[branch] if own else branch
                    first_entry[node - 1, phone] = entry
                    first_score[node - 1, phone] = entries[entry]["score"] + (not own) * log_backoff
    return entries[:count], first_entry, first_score, end_score
