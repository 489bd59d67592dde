r"""Reading and writing n-gram models in the ARPA text format.

A ``\data\`` section counts the n-grams of each order. Then each order has a section, such as
``\2-grams:``, with lines of ``LOG_PROB WORD... [BACKOFF]``, and ``\end\`` closes the file. The
file's logarithms are to base 10, and those of an `NgramModel` are natural.
"""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from senone.errors import InputError
from senone.files import storage
from senone.files.text import read_lines
from senone.lang.ngram import END, NEVER, START, UNKNOWN, Level, NgramModel
from senone.runtime.arrays import owners

MAX_NGRAMS = 500_000_000  # about 10 GB as a trie
_MAX_SURPLUS = 1000  # n-grams beyond a section's declared size that are counted before giving up
_LN_10 = math.log(10)
_SIZE_LINE = re.compile(r"ngram\s+(\d{1,2})\s*=\s*(\d{1,20})", re.IGNORECASE)
_BUILD_AGAIN = "Copy or build the model again"

_Line = tuple[int, str]  # its number and its text


class _Section(NamedTuple):
    """The n-grams of one order, as the file lists them."""

    grams: np.ndarray  # int32 [ngrams, order]: word numbers
    log_prob: np.ndarray  # [ngrams]: a natural log
    backoff: np.ndarray  # [ngrams]: a natural log
    line_number: np.ndarray  # [ngrams]


def read_arpa(path: Path) -> NgramModel:
    r"""Read the model at `path`, compressed or not. Free text may come before ``\data\``."""
    lines = read_lines(path)
    sizes, (number, heading) = _read_sizes(path, lines)
    index: dict[str, int] = {}
    sections = []
    for order, size in enumerate(sizes, 1):
        if heading.lower() != f"\\{order}-grams:":
            if not any(sizes[order - 1 :]):
                break  # Orders with no n-grams need no section.
            raise InputError(path, f"should have \\{order}-grams: here", _BUILD_AGAIN, number)
        section, next_heading = _read_section(path, lines, order, size, index)
        if len(section.grams) != size:
            problem = f"lists {len(section.grams)} {order}-grams, and its header says {size}"
            remedy = f"Correct the header. Or: {_BUILD_AGAIN.lower()}"
            raise InputError(path, problem, remedy, number)
        sections.append(section)
        number, heading = next_heading
    if heading.lower() != "\\end\\":
        raise InputError(path, "should have \\end\\ here", _BUILD_AGAIN, number)
    if not index:
        raise InputError(path, "has no words", _BUILD_AGAIN)
    words, unigrams = _unigram_level(list(index), sections[0])
    return NgramModel.of_levels(words, [unigrams, *_higher_levels(path, sections[1:], len(words))])


def write_arpa(path: Path, model: NgramModel) -> None:
    """Write `model` to `path` as uncompressed UTF-8, with six decimals."""
    offsets = model.level_offsets
    parents = owners(model.first_child)  # of nodes 1, 2 and so on, as the root has none
    log_prob, backoff = model.log_prob / _LN_10, model.backoff / _LN_10
    with storage.replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write("\\data\\\n")
        for order in range(1, model.order + 1):
            file.write(f"ngram {order}={offsets[order + 1] - offsets[order]}\n")
        texts = [""]  # the words of each n-gram of the latest order
        for order in range(1, model.order + 1):
            file.write(f"\n\\{order}-grams:\n")
            nodes = np.arange(offsets[order], offsets[order + 1])
            prefixes = parents[nodes - 1] - offsets[order - 1]
            texts = [
                f"{texts[prefix]} {model.words[word]}".lstrip()
                for prefix, word in zip(prefixes, model.word[nodes], strict=True)
            ]
            for text, node in zip(texts, nodes.tolist(), strict=True):
                weight = f"\t{backoff[node]:.6f}" if order < model.order else ""
                file.write(f"{log_prob[node]:.6f}\t{text}{weight}\n")
        file.write("\n\\end\\\n")


def _read_sizes(path: Path, lines: Iterator[_Line]) -> tuple[list[int], _Line]:
    """The number of n-grams of each order, and the line after them."""
    sizes: list[int] = []
    previous = ""
    for number, line in lines:
        if line in ("iARPA", "qARPA") and not sizes:
            problem = f"is in IRSTLM's {line} form, whose numbers are not ARPA's probabilities"
            raise InputError(
                path, problem, "Convert it with `compile-lm --text=yes IN OUT`", number
            )
        match = _SIZE_LINE.fullmatch(line)
        if match and int(match[1]) == len(sizes) + 1 and (sizes or previous.lower() == "\\data\\"):
            sizes.append(int(match[2]))
            if sum(sizes) > MAX_NGRAMS:
                problem = f"declares more than {MAX_NGRAMS:,} n-grams"
                raise InputError(path, problem, "Prune the model", number)
        elif sizes and line[0] != "#":
            return sizes, (number, line)
        previous = line
    problem = "is not an ARPA model: it has no \\data\\ line followed by `ngram 1=N`"
    raise InputError(path, problem, "Convert a binary model to ARPA text")


def _read_section(
    path: Path, lines: Iterator[_Line], order: int, size: int, index: dict[str, int]
) -> tuple[_Section, _Line]:
    """The n-grams up to the next heading, and that heading. Unigrams are numbered in `index`."""
    # Typed arrays, since there may be many millions of lines.
    grams, log_probs, backoffs, line_numbers = array("i"), array("f"), array("f"), array("i")
    word_number = index.__getitem__
    for number, line in lines:
        if line[0] == "\\" or len(line_numbers) > size + _MAX_SURPLUS:
            break
        if line[0] == "#":
            continue
        fields = line.split()
        try:
            if not order < len(fields) <= order + 2:
                raise ValueError
            log_probs.append(float(fields[0]))
            backoffs.append(float(fields[-1]) if len(fields) > order + 1 else 0.0)
            if order == 1:
                if fields[1] in index:
                    raise InputError(path, f"lists {fields[1]!r} twice", "Keep one of them", number)
                index[fields[1]] = len(index)
            grams.extend(map(word_number, fields[1 : order + 1]))
            line_numbers.append(number)
        except ValueError:
            remedy = f"Write a log probability, {order} word(s) and an optional back-off weight"
            problem = f"has {line[:60]!r}, which is not a {order}-gram"
            raise InputError(path, problem, f"{remedy}, with decimal points", number) from None
        except KeyError as word:
            problem = f"uses {word}, which is not among the 1-grams"
            raise InputError(path, problem, "Add it there", number) from None
    else:
        raise InputError(path, "is cut short: it has no \\end\\", _BUILD_AGAIN)
    log_prob, backoff = _natural_logs(path, np.array(log_probs), np.array(backoffs), line_numbers)
    section = _Section(
        np.array(grams).reshape(-1, order), log_prob, backoff, np.array(line_numbers)
    )
    return section, (number, line)


def _natural_logs(
    path: Path, log_prob: np.ndarray, backoff: np.ndarray, line_numbers: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Check a section's logarithms, and change their base. None is left below `NEVER`."""
    plausible = (log_prob <= 1e-3) & (backoff < 99)  # NaN fails, and rounding above 0 passes
    if not plausible.all():
        problem = "has a number that cannot be a log probability or a back-off weight"
        number = line_numbers[int(plausible.argmin())]
        raise InputError(path, problem, "Give logarithms to base 10", number)
    return np.maximum(_LN_10 * log_prob, NEVER), np.maximum(_LN_10 * backoff, NEVER)


def _unigram_level(written: list[str], section: _Section) -> tuple[list[str], Level]:
    """The words and their level, with the sentence marks in lower case and added if missing."""
    missing = {START, END, UNKNOWN}.difference(written)
    words = []
    for word in written:
        words.append(word.lower() if word.lower() in missing else word)
        missing.discard(word.lower())
    # Without these marks a sentence may start and end anywhere, at no cost.
    added = {mark: log_prob for mark, log_prob in ((START, NEVER), (END, 0.0)) if mark in missing}
    words += added
    log_prob = np.append(section.log_prob, list(added.values()))
    backoff = np.pad(section.backoff, (0, len(added)))
    return words, Level(np.zeros(len(words), np.int64), np.arange(len(words)), log_prob, backoff)


def _higher_levels(path: Path, sections: list[_Section], word_count: int) -> Iterator[Level]:
    """Sort the sections from bigrams up into the levels of a trie.

    A level holds its own n-grams and the prefix of every longer one, which pruning may have
    dropped from the file. Such a prefix gets a log probability of NaN.
    """
    # For the n-grams of each section still to come: where their prefixes are in the last level.
    prefixes = [section.grams[:, 0].astype(np.int64) for section in sections]
    for k, section in enumerate(sections):
        # Extend each prefix by a word. One integer holds the pair, and sorts as the pair does.
        keys = [
            prefix * word_count + longer.grams[:, k + 1]
            for prefix, longer in zip(prefixes, sections[k:], strict=True)
        ]
        distinct, all_rows = np.unique(np.concatenate(keys), return_inverse=True)
        section_ends = np.cumsum([len(section_keys) for section_keys in keys])
        rows, *prefixes = np.split(all_rows, section_ends[:-1])
        if len(repeated := np.flatnonzero(np.bincount(rows) > 1)):
            first, second = section.line_number[rows == repeated[0]][:2]
            raise InputError(path, f"repeats line {first}'s n-gram", "Keep one of them", second)
        log_prob, backoff = np.full(len(distinct), np.nan), np.zeros(len(distinct))
        log_prob[rows], backoff[rows] = section.log_prob, section.backoff
        yield Level(distinct // word_count, distinct % word_count, log_prob, backoff)
