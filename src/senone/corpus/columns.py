"""Which role each column of a table has: by its heading, by what it holds, or as the user says."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from senone.corpus.importing import audio_stem, is_time
from senone.corpus.reading import TEXT_COLUMNS, Reading
from senone.errors import InputError, SenoneError

ROLES = ("audio", "text", "speaker", "id", "set", "start", "end", "duration", "tier", "channel")
TIMES = ("start", "end", "duration")

# The headings that give a column each role, in order of preference, with a space between words.
_HEADINGS = {
    "audio": "audio,path,file,filename,file name,wav,wav filename,audio path,audio file,"
    "audio filepath,recording,file path,filepath,wav file,wav path,sound,sound file,clip,media,"
    "media file,video,audio filename,audio name,fname",
    "speaker": "speaker,speaker id,client id,spk,spk id,spkr,speaker name,participant,"
    "participant id,subject,subject id,subj,talker,informant,consultant,who,reader,voice",
    "id": "id,utterance id,utt id,utt,uttid,segment id,utterance",
    "set": "split,set,subset,partition",
    "start": "start,begin,tmin,xmin,onset,beg,from,t1,t0,in,starts,offset",
    "end": "end,stop,tmax,xmax,finish,to,t2,out,ends,offset",
    "duration": "duration,dur,length",
    "tier": "tier,tier name",
    "channel": "channel,chan",
}
_OTHER_TEXT = "annotation,annotation value,utterance,orthography,prompt,label,word,content,line"
# What may stand around the name of a time, as in ELAN's "Begin Time - hh:mm:ss.ms".
_AROUND_TIMES = re.compile(
    r"\b(time|timestamp|timecode|tc|segment|seg|utterance|utt|at|(?<=\s)in|hh|mm|ss|s|secs?|seconds?"
    r"|ms|msecs?|millis|milliseconds?)\b"
)
_MILLISECONDS = {"ms", "msec", "msecs", "millis", "millisecond", "milliseconds"}


class Columns(NamedTuple):
    """How a table is read.

    Attributes:
        roles: The index of the column that has each role.
        seconds_a_unit: For each time whose heading names its unit, that unit in seconds.
        tiers: If no column is the text, the index of each that is a tier, by its heading.
    """

    roles: dict[str, int]
    seconds_a_unit: dict[str, float]
    tiers: dict[str, int]


def plain_heading(heading: str) -> str:
    """The `heading` in lower case and without punctuation: "Speaker_ID" is "speaker id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def columns_by_heading(cells: Sequence[str], reading: Reading) -> Columns:
    """The roles that the `cells` of a row name, if it is a header. `reading` may name others."""
    headings = [plain_heading(cell) for cell in cells]
    bare = [
        " ".join(_AROUND_TIMES.sub(" ", re.sub(r"(?<=[a-z])time\b", "", heading)).split())
        for heading in headings
    ]
    given = {role: plain_heading(name) for role, name in _pairs(reading.columns).items()}
    if not set(given.values()) <= {"", *headings}:
        return Columns({}, {}, {})
    roles = {role: headings.index(name) for role, name in given.items() if name}
    texts = [plain_heading(name) for name in reading.text_column]
    if reading.text_column == TEXT_COLUMNS:
        texts += _OTHER_TEXT.split(",")
    aliases = {"text": texts} | {role: names.split(",") for role, names in _HEADINGS.items()}
    for role, names in aliases.items():
        among = bare if role in TIMES else headings
        found = (i for name in names for i, heading in enumerate(among) if heading == name)
        free = (i for i in found if i not in roles.values())
        if role not in given and (column := next(free, None)) is not None:
            roles[role] = column
    if "duration" in roles and ("end" in roles or "start" not in roles):
        del roles["duration"]
    if "id" in roles:  # With no column for the audio, the id names the file.
        roles.setdefault("audio", roles["id"])

    units = {role: _unit(headings[roles[role]]) for role in TIMES if role in roles}
    tiers = {}
    if "text" not in roles and {"start", "end"} <= roles.keys():  # ELAN's column for each tier
        times = {name for role in TIMES for name in aliases[role]}
        tiers = {
            cell: i
            for i, cell in enumerate(cells)
            if cell and i not in roles.values() and bare[i] not in times
            and headings[i] not in aliases["audio"]
        }  # fmt: skip
    return Columns(roles, {role: unit for role, unit in units.items() if unit}, tiers)


def columns_in_order(reading: Reading) -> Columns | None:
    """Those that `reading` gives by their order, if it does."""
    if not reading.columns or _pairs(reading.columns):
        return None
    names = [name.strip().lower() for name in reading.columns]
    roles = {_role(name): column for column, name in enumerate(names) if name not in ("", "-")}
    if "text" not in roles or len(roles) != len(names) - names.count("-") - names.count(""):
        raise SenoneError("--columns must name the text, and each other role at most once.")
    if "id" in roles:
        roles.setdefault("audio", roles["id"])
    return Columns(roles, {}, {})


def columns_by_content(path: Path, rows: Sequence[Sequence[str]], has_audio: bool) -> Columns:
    """Work out the columns of a table that has no header, or else ask.

    Args:
        path: The table, for messages.
        rows: Its cells, with as many in each row.
        has_audio: Whether one column must name the recordings.
    """
    columns = dict(enumerate(zip(*rows, strict=True)))
    roles: dict[str, int] = {}
    files = [i for i, cells in columns.items() if all(map(audio_stem, cells))]
    if files or has_audio:
        roles["audio"] = files[0] if files else 0
    numbers = [
        i for i, cells in columns.items() if i != roles.get("audio") and all(map(is_time, cells))
    ]
    # ELAN may give each time in several forms, so the end is the next in the form of the start.
    forms = {i: _time_form(columns[i]) for i in numbers}
    alike = [i for i in numbers if forms[i] == forms[numbers[0]]]
    if len(numbers) > 1:
        roles["start"], roles["end"] = (alike if len(alike) > 1 else numbers)[:2]
    taken = {*roles.values(), *files, *(numbers if "start" in roles else ())}
    others = [i for i, cells in columns.items() if i not in taken and any(cells)]
    phrases = [i for i in others if any(" " in cell or not cell.isascii() for cell in columns[i])]

    if "start" in roles and others and others[-1] > roles["end"]:
        # FAVE has a speaker's code and name before the times, and ELAN a tier and a participant.
        roles["text"], labels = others[-1], [i for i in others if i < roles["start"]]
        labels = labels or others[:-1]
        if len(labels) > 1 or (labels and not has_audio):
            roles["tier"] = labels[0]
        if len(labels) > 1 or (labels and has_audio):
            roles["speaker"] = labels[-1]
    elif len(others) == 1 or (others == phrases and _are_alike(columns, others)):
        roles["text"] = others[-1]  # LJSpeech gives the text again, with its numbers spelt out
    elif len(others) == 2 and len(phrases) == 1 and not _is_blank_fave(columns, roles):
        roles["text"], roles["speaker"] = phrases[0], sum(others) - phrases[0]
    else:
        guess = ["-"] * len(columns)
        for role, column in [*roles.items(), *zip(("text", "speaker"), others[::-1], strict=False)]:
            guess[column] = role
        remedy = f"Add a first row that names them, or give them as in --columns {','.join(guess)}"
        raise InputError(path, "does not say which of its columns holds the text", remedy, 1)
    return Columns(roles, {}, {})


def _is_blank_fave(columns: Mapping[int, Sequence[str]], roles: Mapping[str, int]) -> bool:
    """Whether the rows may be FAVE's with no text yet, so that a speaker's name looks like text."""
    if roles.get("start") != 2 or len(columns) != 5 or any(columns[4]):
        return False
    return len(set(zip(columns[0], columns[1], strict=True))) == len(set(columns[0]))


def _pairs(columns: Sequence[str]) -> dict[str, str]:
    pairs = [choice.split("=", 1) for choice in columns if "=" in choice]
    if pairs and len(pairs) != len(columns):
        raise SenoneError("Give --columns all as ROLE=HEADING, or all as roles in order.")
    return {_role(role.strip().lower()): heading for role, heading in pairs}


def _role(name: str) -> str:
    name = {"file": "audio", "path": "audio", "split": "set"}.get(name, name)
    if name not in ROLES:
        raise SenoneError(f"--columns has {name!r}, and the roles are {', '.join(ROLES)}.")
    return name


def _unit(heading: str) -> float | None:
    words = set(heading.split())
    if words & {"ss", "s", "sec", "secs", "second", "seconds"}:
        return 1.0
    return 0.001 if words & _MILLISECONDS else None


def _time_form(cells: Sequence[str]) -> tuple[bool, bool]:
    text = "".join(cells)
    return ":" in text, "." in text or "," in text


def _are_alike(columns: dict[int, tuple[str, ...]], chosen: Sequence[int]) -> bool:
    """Whether these columns hold the same text on most rows, or nearly."""
    rows = list(zip(*(columns[i] for i in chosen), strict=True))
    return 2 * sum(len({cell[:3].lower() for cell in row}) == 1 for row in rows) > len(rows)
