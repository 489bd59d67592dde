"""N-gram models in the ARPA text format, whose logarithms are to base 10."""

import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from senone.errors import InputError
from senone.files import storage
from senone.files.text import read_lines
from senone.lang.ngram import END, NEVER, START, UNKNOWN, Level, NgramModel
from senone.runtime.arrays import owners

MAX_NGRAMS = 500_000_000  # about 10 GB as a trie
_LN_10 = math.log(10)
_SIZE = re.compile(r"ngram\s+(\d{1,2})\s*=\s*(\d{1,20})", re.IGNORECASE)
_AGAIN = "Copy or build the model again"

_Lines = Iterator[tuple[int, str]]


class _Section(NamedTuple):
    grams: np.ndarray  # int32 [N, order]
    log_prob: np.ndarray
    backoff: np.ndarray
    line: np.ndarray


def read_arpa(path: Path) -> NgramModel:
    """Read a model, compressed or not. Free text may come before ``\\data\\``."""
    lines = read_lines(path)
    sizes, (number, heading) = _read_sizes(path, lines)
    index: dict[str, int] = {}
    sections = []
    for order, size in enumerate(sizes, 1):
        if heading.lower() != f"\\{order}-grams:":
            if not any(sizes[order - 1 :]):
                break
            raise InputError(path, f"should have \\{order}-grams: here", _AGAIN, number)
        section, (end, heading) = _read_section(path, lines, order, size, index)
        if len(section.line) != size:
            problem = f"lists {len(section.line)} {order}-grams, and its header says {size}"
            raise InputError(path, problem, f"Correct the header. Or: {_AGAIN.lower()}", number)
        sections.append(section)
        number = end
    if heading.lower() != "\\end\\":
        raise InputError(path, "should have \\end\\ here", _AGAIN, number or None)

    marks = {mark: mark for mark in (START, END, UNKNOWN) if mark not in index}
    words = [marks.pop(word.lower(), word) for word in index]
    if not words:
        raise InputError(path, "has no words", _AGAIN)
    # Without these marks a sentence may start and end anywhere, at no cost.
    added = {mark: score for mark, score in ((START, NEVER), (END, 0.0)) if mark in marks}
    words += added
    log_prob = np.append(sections[0].log_prob, list(added.values()))
    backoff = np.pad(sections[0].backoff, (0, len(added)))
    unigrams = Level(np.zeros(len(words), np.int64), np.arange(len(words)), log_prob, backoff)
    return NgramModel.of_levels(words, [unigrams, *_levels(path, sections[1:], len(words))])


def write_arpa(path: Path, model: NgramModel) -> None:
    offsets, parent = model.level_offsets, owners(model.first_child)
    log_prob, backoff = model.log_prob / _LN_10, model.backoff / _LN_10
    with storage.replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write("\\data\\\n")
        for order in range(1, model.order + 1):
            file.write(f"ngram {order}={offsets[order + 1] - offsets[order]}\n")
        names = [""]
        for order in range(1, model.order + 1):
            file.write(f"\n\\{order}-grams:\n")
            nodes = np.arange(offsets[order], offsets[order + 1])
            pairs = zip(parent[nodes - 1] - offsets[order - 1], model.word[nodes], strict=True)
            names = [f"{names[prefix]} {model.words[word]}".lstrip() for prefix, word in pairs]
            for name, node in zip(names, nodes.tolist(), strict=True):
                weight = f"\t{backoff[node]:.6f}" if order < model.order else ""
                file.write(f"{log_prob[node]:.6f}\t{name}{weight}\n")
        file.write("\n\\end\\\n")


def _read_sizes(path: Path, lines: _Lines) -> tuple[list[int], tuple[int, str]]:
    """The number of n-grams of each order, and the line after them."""
    sizes: list[int] = []
    previous = ""
    for number, line in lines:
        match = _SIZE.fullmatch(line)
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
    path: Path, lines: _Lines, order: int, size: int, index: dict[str, int]
) -> tuple[_Section, tuple[int, str]]:
    """The n-grams up to the next heading, and that heading. Unigrams are added to `index`."""
    grams, log_probs, backoffs, numbers = array("i"), array("f"), array("f"), array("i")
    number_of = index.__getitem__
    for number, line in lines:
        if line[0] == "\\" or len(numbers) > size + 1000:
            break
        if line[0] == "#":
            continue
        fields = line.split()
        try:
            if not order < len(fields) <= order + 2:
                raise ValueError
            log_probs.append(float(fields[0]))
            backoffs.append(float(fields[-1]) if len(fields) > order + 1 else 0.0)
            if order == 1 and index.setdefault(fields[1], len(index)) != len(numbers):
                raise InputError(path, f"lists {fields[1]!r} twice", "Keep one of them", number)
            grams.extend(map(number_of, fields[1 : order + 1]))
            numbers.append(number)
        except ValueError:
            remedy = f"Write a log probability, {order} word(s) and an optional back-off weight"
            problem = f"has {line[:60]!r}, which is not a {order}-gram"
            raise InputError(path, problem, f"{remedy}, with decimal points", number) from None
        except KeyError as word:
            problem = f"uses {word}, which is not among the 1-grams"
            raise InputError(path, problem, "Add it there", number) from None
    else:
        raise InputError(path, "is cut short: it has no \\end\\", _AGAIN)
    log_prob, backoff = np.array(log_probs), np.array(backoffs)
    for row in np.flatnonzero(~(log_prob <= 1e-3) | ~(backoff < 99))[:1]:
        problem = "has a number that cannot be a log probability or a back-off weight"
        raise InputError(path, problem, "Give logarithms to base 10", numbers[row])
    log_prob, backoff = (np.maximum(_LN_10 * values, NEVER) for values in (log_prob, backoff))
    section = _Section(np.array(grams).reshape(-1, order), log_prob, backoff, np.array(numbers))
    return section, (number, line)


def _levels(path: Path, sections: list[_Section], words: int) -> Iterator[Level]:
    """Sort the n-grams above unigrams into a trie, with any prefixes that pruning has dropped."""
    prefixes = [section.grams[:, 0].astype(np.int64) for section in sections]
    for k, section in enumerate(sections):
        keys = [p * words + s.grams[:, k + 1] for p, s in zip(prefixes, sections[k:], strict=True)]
        distinct, inverse = np.unique(np.concatenate(keys), return_inverse=True)
        own, *prefixes = np.split(inverse, np.cumsum([len(part) for part in keys[:-1]], dtype=int))
        for twice in np.flatnonzero(np.bincount(own) > 1)[:1]:
            first, second = section.line[own == twice][:2]
            raise InputError(path, f"repeats line {first}'s n-gram", "Keep one of them", second)
        log_prob, backoff = np.full(len(distinct), np.nan), np.zeros(len(distinct))
        log_prob[own], backoff[own] = section.log_prob, section.backoff
        yield Level(distinct // words, distinct % words, log_prob, backoff)
