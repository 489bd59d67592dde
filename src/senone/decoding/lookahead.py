"""Bigram look-ahead: the language model's score, paid out branch by branch down the lexical tree.

Each history has a sparse copy of the tree, holding only the branches with one of its own bigrams.
A path that leaves them backs off into the one unigram tree, where it recombines with paths from
every other history. Unlike a back-off arc, this is exact.

An *entry* is one branch in one history's copy. Its score is

    lookahead(branch, history) = log sum over pronunciations p in the branch of P(p | history)

so a path has paid its word's whole score by the time that the word is known. Language-model
look-ahead is described by Ortmanns and Ney, "Look-ahead techniques for fast beam search" (2000).
"""

from typing import NamedTuple

import numpy as np

from senone.decoding.network import Branches
from senone.hmm.units import SILENCE_ID
from senone.hmm.vocabulary import Vocabulary
from senone.lang.ngram import END, START, NgramModel, Trie, advance
from senone.runtime.arrays import group, grown
from senone.runtime.jit import i64, inline, kernel

# An entry's children are those with a bigram of its history, and `backoff` leads to the others.
ENTRY = np.dtype(
    [(name, np.uint32) for name in ("branch", "first_child", "end_child")]
    + [("score", np.float32), ("backoff", np.float32)]
)


class LookAhead(NamedTuple):
    """Scores are natural logs, before the LM weight. A history is a word of the language model."""

    entries: np.ndarray  # ENTRY; the unigram tree comes first, so entry b is its branch b
    pronunciation: np.ndarray  # [branches]; -1 until only one is left
    history: np.ndarray  # [pronunciations]; PAUSE has that of the sentence start
    first_entry: np.ndarray  # [histories, phones]: where a word with that first phone starts
    first_score: np.ndarray  # [histories, phones]: the look-ahead there
    end_score: np.ndarray  # [histories]: of ending the sentence
    next_score: np.ndarray  # [pronunciations, phones]: the cost to come, if that phone follows
    log_pause: np.ndarray  # [pronunciations]
    log_no_pause: np.ndarray  # [pronunciations]
    last_phone: np.ndarray  # [pronunciations]


def lm_words(vocabulary: Vocabulary, lm: NgramModel) -> np.ndarray:
    """The `lm`'s word for each pronunciation of `vocabulary`; -1 if it cannot be recognised."""
    usable = {word: lm.index.get(word, -1) for word in vocabulary.spans.keys() - {START, END}}
    # The first two pronunciations are those of the pause and of unknown words.
    return np.array([lm.index[START], -1, *(usable.get(word, -1) for word in vocabulary.words[2:])])


def build_lookahead(
    branches: Branches, vocabulary: Vocabulary, bigram: NgramModel, history: np.ndarray
) -> LookAhead:
    """Spread a bigram over the lexical tree.

    Args:
        branches: The tree, from `build_network`.
        vocabulary: Gives the probabilities of pronunciations and of pauses.
        bigram: A language model of order 2 at most.
        history: [pronunciations], from `lm_words`.
    """
    table = vocabulary.table
    leaves = np.flatnonzero(branches.pronunciation >= 0)
    leaf_word = history[branches.pronunciation[leaves]]
    order, leaf_offsets = group(leaf_word.astype(np.int32), len(bigram.words))
    variant_log_prob = np.zeros(len(branches.parent))
    variant_log_prob[leaves] = table.log_prob[branches.pronunciation[leaves]]
    children = np.searchsorted(branches.parent, np.arange(len(branches.parent) + 1))
    entries, first_entry, first_score, end_score = _entries(
        bigram.trie,
        bigram.index[END],
        branches,
        children,
        leaves[order],
        leaf_offsets,
        variant_log_prob,
    )
    log_pause, log_no_pause = (a.astype(np.float32) for a in (table.log_pause, table.log_no_pause))
    next_score = first_score[history] + log_no_pause[:, None]
    pause_or_end = np.maximum(log_pause, log_no_pause + end_score[history])
    next_score[:, SILENCE_ID] = np.maximum(next_score[:, SILENCE_ID], pause_or_end)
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
    variant_log_prob: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The entries of every history's tree, then `first_entry`, `first_score` and `end_score`.

    Branch b's children are `children[b] : children[b + 1]`, and word w's pronunciations are the
    branches `leaves[leaf_offsets[w] : leaf_offsets[w + 1]]`.
    """
    size, words, parent = len(branches.parent), len(leaf_offsets) - 1, branches.parent
    entries, count = np.empty(size + 3 * len(trie.word), ENTRY), i64(0)
    first_entry = np.zeros((words, len(branches.of_first_phone)), np.int32)
    first_score = np.full(first_entry.shape, -np.inf, np.float32)
    end_score = np.empty(words, np.float32)
    unigram, mass = np.zeros(size), np.zeros(size)  # the probability beneath each branch
    marked_by, entry_of = np.full(size, -1), np.empty(size, np.int64)

    # Node 0 of the language model, the empty history, makes the unigram tree. Node w + 1 is word w.
    for node in range(words + 1):
        needed = count + size + 1
        if needed > len(entries):
            entries = grown(entries, needed)

        # Mark the branches on the way to each word that this history has an n-gram for.
        marked_by[0] = node
        for gram in range(trie.first_child[node], trie.first_child[node + 1]):
            word = trie.word[gram]
            for branch in leaves[leaf_offsets[word] : leaf_offsets[word + 1]]:
                mass[branch] = np.exp(trie.log_prob[gram] + variant_log_prob[branch])
                while marked_by[branch] != node:
                    marked_by[branch], branch = node, parent[branch]

        root, log_backoff = count, trie.backoff[node] if node else 0.0
        count = _copy_marked(children, marked_by, node, entries, root, entry_of)
        _sum_from_leaves(children, marked_by, node, entries[root:count], log_backoff, unigram, mass)
        if node == 0:
            for e in range(count):
                unigram[entries[e]["branch"]] = mass[entries[e]["branch"]]
                # The unigram tree always "backs off", at no cost.
                entries[e]["end_child"] = entries[e]["first_child"]
            continue

        end_score[node - 1] = advance(trie, node, end_word)[0]
        for phone, branch in enumerate(branches.of_first_phone):
            if branch >= 0:
                is_marked = marked_by[branch] == node
                entry, backoff = (
                    (entry_of[branch], 0.0) if is_marked else (i64(branch), log_backoff)
                )
                first_entry[node - 1, phone] = entry
                first_score[node - 1, phone] = entries[entry]["score"] + backoff
    return entries[:count], first_entry, first_score, end_score


@inline
def _copy_marked(
    children: np.ndarray,
    marked_by: np.ndarray,
    node: int,
    entries: np.ndarray,
    root: int,
    entry_of: np.ndarray,
) -> int:
    """Give each branch that `node` marked an entry, breadth first from `root`. Returns the end."""
    entries[root]["branch"] = 0
    e, end = root, root + 1
    while e < end:
        branch = entries[e]["branch"]
        entries[e]["first_child"], entry_of[branch] = end, e
        for child in range(children[branch], children[branch + 1]):
            entries[end]["branch"] = child
            end += marked_by[child] == node
        entries[e]["end_child"] = end
        e += 1
    return end


@inline
def _sum_from_leaves(
    children: np.ndarray,
    marked_by: np.ndarray,
    node: int,
    entries: np.ndarray,
    log_backoff: float,
    unigram: np.ndarray,
    mass: np.ndarray,
) -> None:
    """Score one history's entries, given its leaves' `mass`. Unmarked branches back off."""
    backoff = np.exp(log_backoff)
    for e in range(len(entries) - 1, -1, -1):
        branch = entries[e]["branch"]
        if children[branch + 1] > children[branch]:
            total = 0.0
            for child in range(children[branch], children[branch + 1]):
                total += mass[child] if marked_by[child] == node else backoff * unigram[child]
            mass[branch] = total
        entries[e]["score"], entries[e]["backoff"] = np.log(mass[branch] + 1e-300), log_backoff
