"""The sources in Kaldi's ``wav.scp``, each of which is a file or a command that writes one.

A command is never run. One that only converts a file's format or picks a channel is understood,
and that file is read directly. Any other is refused.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from senone.errors import InputError


def _options(with_values: str, without: str) -> dict[str, bool]:
    return dict.fromkeys(with_values.split(), True) | dict.fromkeys(without.split(), False)


# The options of each program that can be imitated, and whether a value follows each.
_TAKES_VALUE = {
    "cat": {},
    "sph2pipe": _options("-f -c", "-p"),
    "flac": _options(
        "", "-c -d -s -cd -dc -cds -dcs -scd -sdc -csd -dsc --stdout --decode --silent"
    ),
    "sox": _options(
        "-t -r -c -b -e rate channels remix --type --rate --channels --bits --encoding",
        "- -q -R -D -G -V0 -V1 -s -2 downsample dither",
    ),
    "ffmpeg": _options(
        "-f -ar -ac -ab -b:a -acodec -c:a -v -loglevel -map_channel -sample_fmt",
        "-i - pipe: pipe:1 -y -vn -nostdin -hide_banner -nostats",
    ),
}
_CHANNEL_OPTION = {"sph2pipe": "-c", "sox": "remix", "ffmpeg": "-map_channel"}
_MIXING_OPTIONS = {"sox": ("-c", "channels", "--channels"), "ffmpeg": ("-ac",)}
_CONVERT_IT = "Convert the audio yourself, and list the files"


class Source(NamedTuple):
    """A recording's `file`, any `channel` that is picked, from 0, and if all are `mixed`."""

    file: str
    channel: int | None = None
    mixed: bool = False


def parse_source(path: Path, number: int, source: str) -> Source:
    """Understand the `source` that follows an id on line `number` of the wav.scp at `path`."""
    if not source:
        raise InputError(path, "has an id with no audio", "Give the file after the id", number)
    if not source.endswith("|"):
        return Source(source)
    program, arguments = _split_command(path, number, source.removesuffix("|"))
    takes_value = _TAKES_VALUE[program]
    options, operands, remaining = {}, [], iter(arguments)
    for argument in remaining:
        if argument in takes_value:
            options[argument] = next(remaining, "") if takes_value[argument] else ""
        elif not (argument.isdecimal() and "downsample" in options):  # its factor
            operands.append(argument)
    channel = options.get(_CHANNEL_OPTION.get(program, ""), "")
    if program == "ffmpeg" and re.fullmatch(r"0\.0\.[0-8]", channel):
        channel = str(int(channel[-1]) + 1)
    # Any operand besides the file is an effect or an unknown option. sox's "remix -" mixes all.
    if len(operands) != 1 or not re.fullmatch(r"[1-9]?|-", channel):
        shown = " ".join(operands)[:80]
        problem = f"has {program} with arguments that senone cannot imitate ({shown})"
        raise InputError(path, problem, _CONVERT_IT, number)
    mixes = any(options.get(name) == "1" for name in _MIXING_OPTIONS.get(program, ()))
    picked = int(channel) - 1 if channel.isdecimal() else None
    return Source(operands[0], picked, mixes or channel == "-")


def _split_command(path: Path, number: int, command: str) -> tuple[str, list[str]]:
    """The program's name and its arguments. Only a single call of a known program passes."""
    command = re.sub(r"\s(2>|<)\s*/dev/null", " ", command)
    try:
        program, *arguments = shlex.split(command)
    except ValueError:
        problem = "has a command that cannot be understood"
        raise InputError(path, problem, _CONVERT_IT, number) from None
    program = Path(program).name
    if program not in _TAKES_VALUE or re.search(r"[|;&`$<>]", command):
        what = "a pipeline that starts with" if program in _TAKES_VALUE else "the command"
        problem = f"has {what} {program!r}, and senone runs no command from a data file"
        raise InputError(path, problem, _CONVERT_IT, number)
    return program, arguments
