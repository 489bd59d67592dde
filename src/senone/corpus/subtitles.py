"""Reading subtitles, as SRT or WebVTT. Each cue is a line of ``START --> END``, and then its text.

A cue names its speaker by WebVTT's ``<v Ann>``, or by a line that opens with ``ANN:``.
"""

import html
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from senone.corpus.importing import parse_seconds
from senone.corpus.utterance import Label, Tier
from senone.errors import InputError
from senone.files.notes import note
from senone.files.text import normalise, read_text

_TIMES = re.compile(r"(\S+?)\s*-->\s*(\S+).*")
_BROKEN_TIMES = re.compile(r"\d+:\d\d:\d\d[,.]\d+(\s*$|\s*[-=>\u2013\u2014])")
_VOICE = re.compile(r"<v(?:\.[^\s>]*)?\s+([^>]*)>")
# HTML's and WebVTT's tags, times within a cue, and SubStation's placing. Not <unk> or {NS}.
_MARKUP = re.compile(
    r"<rt>.*?</rt>|</?(?:[ibucv]|font|lang|ruby|span|br)(?:[\s./][^>]*)?>|<[\d:.]+>|\{\\[^}]*\}",
    re.IGNORECASE,
)
_TURN_MARK = re.compile(r"^(?:>>+|[-\u2013\u2014](?=\s))\s*")
_NAME = re.compile(r"\[?([^\W\d_][\w.']*(?: [\w.']+){0,2})\]?:\s+(.*)")
_NOT_A_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)\b")


def is_subtitles(text: str) -> bool:
    """Whether `text` has a cue's times in its first lines."""
    return bool(re.search(r"^[\d:,.]+ *--> *\d+:\d", text[:2000], re.MULTILINE))


def read_subtitles(path: Path) -> list[Tier]:
    """Read the cues of the file at `path`, as a tier for each speaker in order of appearance."""
    cues = list(_cues(path))
    names = _speakers_names([lines for _, lines in cues])
    tiers: dict[str, list[Label]] = {}
    speaker = ""  # A name holds until the next one.
    for label, lines in cues:
        spoken: dict[str, list[str]] = {}
        for line in lines:
            for voice, text in _turns(line):
                if (named := _NAME.fullmatch(text)) and named[1] in names:
                    note("Took the names before a colon in subtitles as speakers", named[1])
                    voice, text = named.groups()
                speaker = voice or speaker
                if text:
                    spoken.setdefault(speaker, []).append(text)
        for name, texts in spoken.items():
            tiers.setdefault(name, []).append(Label(label.start, label.end, " ".join(texts)))
    return [
        Tier(name, sorted(labels, key=lambda label: label.start), name)
        for name, labels in tiers.items()
    ]


def _cues(path: Path) -> Iterator[tuple[Label, list[str]]]:
    """Each cue's times, and its lines. Blank lines between cues may be missing or doubled."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line]
    cue: tuple[Label, list[str]] | None = None
    in_comment = False
    for (number, line), (next_number, next_line) in zip(
        filled, [*filled[1:], (0, "")], strict=False
    ):
        opens_block = number == 1 or not lines[number - 2]
        # A cue's id is a number, or in WebVTT any line that stands alone above the times.
        is_id = "-->" in next_line and (
            line.isdecimal() or (opens_block and next_number == number + 1)
        )
        in_comment = bool(_NOT_A_CUE.match(line)) if opens_block else in_comment
        if "-->" in line or _BROKEN_TIMES.match(line):
            if cue:
                yield cue
            cue, in_comment = (_times(path, number, line), []), False
        elif is_id or in_comment:
            continue
        elif cue is None:
            note("Ignored text above the first subtitle", f"{path}:{number}")
        elif opens_block and line.isdecimal() and cue[1] and not next_line:
            raise InputError(
                path, "is truncated: its last cue has no times", "Copy it again", number
            )
        else:
            cue[1].append(line)
    if cue is None:
        remedy = "Give each a line such as `00:00:01,000 --> 00:00:02,500`"
        raise InputError(path, "has no subtitles with times", remedy)
    yield cue


def _times(path: Path, number: int, line: str) -> Label:
    if not (match := _TIMES.fullmatch(line)):
        remedy = "Write it as `00:00:01,000 --> 00:00:02,500`"
        raise InputError(path, f"has {line[:60]!r}, which is not a cue's times", remedy, number)
    start, end = (parse_seconds(path, number, text) for text in match.groups())
    if end < start:
        raise InputError(path, "has a cue that ends before it starts", "Correct the times", number)
    return Label(start, end, "")


def _turns(line: str) -> Iterator[tuple[str, str]]:
    """The voice, or "", and the plain text of each part of a line."""
    parts = ["", *_VOICE.split(line)]
    for voice, text in zip(parts[::2], parts[1::2], strict=True):
        plain = _MARKUP.sub("", re.sub(r"\\N|<br ?/?>", " ", text))
        if plain != text:
            note("Ignored the styles in subtitles, such as <i>")
        plain = normalise(html.unescape(plain)).strip()
        yield html.unescape(voice).strip(), _TURN_MARK.sub("", plain)


def _speakers_names(cues: list[list[str]]) -> set[str]:
    """Which words before a colon are names: those in capitals, or all if most cues have one."""
    texts = (text for lines in cues for line in lines for _, text in _turns(line))
    names = Counter(match[1] for text in texts if (match := _NAME.fullmatch(text)))
    is_habit = names.total() > max(1, len(cues) / 2)
    return {name for name in names if is_habit or name.isupper()}
