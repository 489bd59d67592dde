"""Reading and writing Praat's TextGrids.

Praat writes four forms: long, short, chronological and binary. To Praat the three text forms are
the same thing, a series of numbers and quoted strings, and all else in them is comment. They are
read here in that way too, and the counts that they give show whether the file is whole.
"""

import math
import re
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

from senone.corpus.utterance import Label, Points, Seconds, Tier
from senone.errors import InputError
from senone.files.text import normalise, read_bytes, read_text

_BINARY_MARK = b"ooBinaryFile"
_TEXT_START = re.compile(r'\s*(File type\s*=\s*)?"(ooTextFile|Praat chronological)', re.IGNORECASE)
# A string, a flag or a number; or else what Praat passes over: a comment, an index or a word.
_TOKEN = re.compile(
    r'"(?P<string>(?:[^"]|"")*+)(?P<closed>"?)|<(?P<flag>\w+)>|(?P<number>[-+.\d][^\s"]*)'
    r'|![^\n]*|\[[^\]\n"]*\]|[^\s"=]+'
)
_SAVE_AGAIN = "Open it in Praat and save it again, or restore it from a copy"


class _TextValues:
    """The numbers, strings and flags of a text form, one by one."""

    def __init__(self, path: Path, text: str) -> None:
        self._path, self._text, self._offset = path, text, 0
        self._tokens = (token for token in _TOKEN.finditer(text) if token.lastgroup)
        self._next = next(self._tokens, None)

    def fault(self, problem: str) -> InputError:
        line = self._text.count("\n", 0, self._offset) + 1
        return InputError(self._path, problem, _SAVE_AGAIN, line)

    def at_end(self) -> bool:
        return self._next is None

    def time(self) -> Seconds:
        text = self._take("number")
        try:
            if math.isfinite(value := float(text.replace(",", "."))):
                return value
        except ValueError:
            pass
        raise self.fault(f"has {text[:40]!r}, which is not a number")

    def count(self) -> int:
        return int(self.time())

    def string(self) -> str:
        return self._take("string").replace('""', '"')

    kind = string

    def has_tiers(self) -> bool:
        return self._take("flag").lower() == "exists"

    def _take(self, wanted: str) -> str:
        token, self._next = self._next, next(self._tokens, None)
        self._offset = token.start() if token else len(self._text.rstrip())
        if token is None or token["closed"] == "":
            raise self.fault("is truncated: it ends before its last interval does")
        if token[wanted] is None:
            problem = f"has {token[0][:40]!r} where a {wanted} should be"
            raise self.fault(f"{problem}. A count may be wrong, or a quotation mark not doubled")
        return token[wanted]


class _BinaryValues:
    """The same for the binary form, which is big-endian."""

    def __init__(self, path: Path, data: bytes) -> None:
        self._path, self._data, self._offset = path, data, len(_BINARY_MARK)

    def fault(self, problem: str) -> InputError:
        return InputError(self._path, problem, _SAVE_AGAIN)

    def at_end(self) -> bool:
        return self._offset == len(self._data)

    def time(self) -> Seconds:
        (value,) = struct.unpack(">d", self._take(8))
        if not math.isfinite(value):
            raise self.fault("has a time that is not a number")
        return value

    def count(self) -> int:
        return int.from_bytes(self._take(4))

    def string(self) -> str:
        """A length and ASCII; or else 0xFFFF, a length in characters, and UTF-16."""
        if (length := int.from_bytes(self._take(2))) != 0xFFFF:
            return normalise(self._take(length).decode("latin-1"))
        data = bytearray()
        for _ in range(int.from_bytes(self._take(2))):
            data += self._take(2)
            if 0xD8 <= data[-2] <= 0xDB:  # the first half of a pair
                data += self._take(2)
        return normalise(data.decode("utf-16-be", "replace"))

    def kind(self) -> str:
        return self._take(self._take(1)[0]).decode("latin-1")

    def has_tiers(self) -> bool:
        return self._take(1) != b"\0"

    def _take(self, size: int) -> bytes:
        self._offset += size
        if self._offset > len(self._data):
            raise self.fault("is truncated: it ends before its last interval does")
        return self._data[self._offset - size : self._offset]


_Values = _TextValues | _BinaryValues


def is_textgrid(text: str) -> bool:
    """Whether `text` opens as Praat's text files do."""
    return bool(_TEXT_START.match(text))


def read_textgrid(path: Path) -> list[Tier]:
    """Read every tier of the TextGrid at `path`, in order, without its empty intervals."""
    values: _Values
    if read_bytes(path, len(_BINARY_MARK)) == _BINARY_MARK:
        values = _BinaryValues(path, read_bytes(path))
    else:
        text = read_text(path)
        if not is_textgrid(text):
            raise InputError(path, "is not a TextGrid: it does not open as one", _SAVE_AGAIN, 1)
        values = _TextValues(path, text)
        if "chronological" in values.string().lower():
            return _chronological_tiers(values)
    if not (kind := values.kind()).lower().startswith("textgrid"):
        remedy = "In Praat, select the TextGrid alone and save that"
        raise InputError(path, f"holds Praat's {kind[:40]!r}, and not a TextGrid", remedy)
    values.time(), values.time()
    tiers = []
    for _ in range(values.count() if values.has_tiers() else 0):
        tiers.append(_empty_tier(values))
        for _ in range(values.count()):
            _add_label(values, tiers[-1])
    if not values.at_end():
        raise values.fault("goes on after its last interval, so one of its counts is wrong")
    return _sorted(tiers)


def read_tiers(path: Path) -> dict[str, list[Label]]:
    """Read the interval tiers of the TextGrid at `path` by name, without their empty intervals.

    Point tiers are left out, and tiers that share a name are joined.
    """
    tiers: dict[str, list[Label]] = {}
    for tier in read_textgrid(path):
        if not isinstance(tier.labels, Points):
            tiers.setdefault(tier.name, []).extend(tier.labels)
    return tiers


def _chronological_tiers(values: _TextValues) -> list[Tier]:
    """The tiers are declared first. Then each label follows the number of its tier."""
    values.time()
    end = values.time()
    tiers = [_empty_tier(values) for _ in range(values.count())]
    reached = {
        n: -math.inf for n, tier in enumerate(tiers, 1) if not isinstance(tier.labels, Points)
    }
    while not values.at_end():
        if not 1 <= (number := values.count()) <= len(tiers):
            raise values.fault(f"has a label on tier {number}, which it does not declare")
        label = _add_label(values, tiers[number - 1])
        if number in reached:
            reached[number] = label.end
    # This form has no counts, but Praat fills an interval tier to the end.
    if reached and max(reached.values()) < end - 1e-6:
        raise values.fault("is truncated: no tier reaches the end of the grid")
    return _sorted(tiers)


def _empty_tier(values: _Values) -> Tier:
    kind, name = values.kind(), values.string().strip()
    if kind.lower() not in ("intervaltier", "texttier"):
        raise values.fault(f"has {kind[:40]!r} where a tier should start")
    values.time(), values.time()
    return Tier(name, Points() if kind.lower() == "texttier" else [])


def _add_label(values: _Values, tier: Tier) -> Label:
    """Read the next label, and add it to `tier` if it has any text."""
    start = values.time()
    end = start if isinstance(tier.labels, Points) else values.time()
    label = Label(start, end, values.string().strip())
    if label.name:
        if end < start:
            raise values.fault(f"has an interval that ends ({end:g}) before it starts ({start:g})")
        tier.labels.append(label)
    return label


def _sorted(tiers: list[Tier]) -> list[Tier]:
    for tier in tiers:
        tier.labels.sort(key=lambda label: label.start)
    return tiers


def textgrid_text(tiers: Mapping[str, Sequence[Label]], duration: Seconds) -> str:
    """Format tiers as a TextGrid, in Praat's long form.

    Args:
        tiers: The labels of each tier, in order of their starts. Praat allows no overlap, so a
            label ends where the next one starts at the latest. One of no length is left out,
            unless the tier is of `Points`.
        duration: The length of the recording, in seconds. The grid is longer if a tier is.
    """
    every_label = [label for labels in tiers.values() for label in labels]
    start = min([0, *(label.start for label in every_label)])
    end = max([duration, *(label.end for label in every_label)])
    extent = [f"xmin = {_number(start)}", f"xmax = {_number(end)}"]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += _indented(0, *extent, "tiers? <exists>", f"size = {len(tiers)}", "item []:")
    for position, (name, labels) in enumerate(tiers.items(), 1):
        if isinstance(labels, Points):
            kind, noun = "TextTier", "points"
            items = [[f"number = {_number(p.start)}", f"mark = {_quoted(p.name)}"] for p in labels]
        else:
            kind, noun = "IntervalTier", "intervals"
            items = [
                [
                    f"xmin = {_number(i.start)}",
                    f"xmax = {_number(i.end)}",
                    f"text = {_quoted(i.name)}",
                ]
                for i in _tiling(labels, start, end)
            ]
        lines.append(f"    item [{position}]:")
        head = f'class = "{kind}"', f"name = {_quoted(name)}", *extent
        lines += _indented(2, *head, f"{noun}: size = {len(items)}")
        for number, item in enumerate(items, 1):
            lines += [f"        {noun} [{number}]:", *_indented(3, *item)]
    return "\n".join(lines) + "\n"


def _tiling(labels: Sequence[Label], start: Seconds, end: Seconds) -> list[Label]:
    """Intervals from `start` to `end` with no overlap, and with an empty one in each gap."""
    intervals, reached = [], start
    for following, label in enumerate(labels, 1):
        stop = min(label.end, labels[following].start) if following < len(labels) else label.end
        if stop > max(label.start, reached):
            if label.start > reached:
                intervals.append(Label(reached, label.start, ""))
            intervals.append(Label(max(label.start, reached), stop, label.name))
            reached = stop
    if reached < end or not intervals:
        intervals.append(Label(reached, end, ""))
    return intervals


def _indented(depth: int, *lines: str) -> list[str]:
    return [f"{'    ' * depth}{line} " for line in lines]  # Praat ends each with a space


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
