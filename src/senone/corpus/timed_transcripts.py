"""The file that lies beside a recording: plain text, or tiers in any of the timed forms."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from senone.corpus.audio import audio_seconds
from senone.corpus.elan import read_elan
from senone.corpus.mlf import is_timed, label_words
from senone.corpus.reading import Reading
from senone.corpus.subtitles import is_subtitles, read_subtitles
from senone.corpus.textgrid import is_textgrid, read_textgrid
from senone.corpus.transcript_table import Entry, is_timed_table, read_table_file, tiers_of
from senone.corpus.utterance import Tier
from senone.errors import InputError
from senone.files.cells import TABLE_SUFFIXES
from senone.files.notes import note
from senone.files.text import read_text, words_of

PLAIN_SUFFIXES = (".lab", ".txt")
TIMED_SUFFIXES = (".textgrid", ".eaf", ".srt", ".vtt", *TABLE_SUFFIXES)

_SAMPLE_NUMBERS = re.compile(r"0 \d{4,} (?=\D)")  # as TIMIT's sentences start


def read_transcript(path: Path, audio: Path, reading: Reading) -> list[Tier] | tuple[str, ...]:
    """Read the transcript at `path` of the recording `audio`, as `reading` says.

    Returns:
        A list of its tiers if it has times, or else a tuple of its tokens.
    """
    suffix = path.suffix.lower()
    if suffix == ".textgrid":
        return read_textgrid(path)
    if suffix == ".eaf":
        return read_elan(path, audio)
    if suffix in TABLE_SUFFIXES:
        return _tiers_of_table(path, audio, reading)
    text = read_text(path)  # a timed file is often saved as .txt
    if suffix in (".srt", ".vtt") or is_subtitles(text):
        return read_subtitles(path)
    if is_textgrid(text):
        return read_textgrid(path)
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if suffix == ".lab" and all(map(is_timed, lines)):
        note("Took the words of HTK's label files, and ignored their times")
        return label_words(lines)
    if is_timed_table(text):
        return _tiers_of_table(path, audio, reading)
    if len(lines) == 1 and (numbers := _SAMPLE_NUMBERS.match(lines[0])):
        note("Ignored the two sample numbers that a transcript starts with", path)
        return words_of(lines[0][numbers.end() :])
    return words_of(" ".join(lines))


def in_seconds(path: Path, entries: Sequence[Entry], audio: Path) -> list[Entry]:
    """The `entries` of the table `path`, whose times may be milliseconds though it does not say.

    They are taken to be so if they are whole numbers that fit the recording `audio` only then.
    """
    times = [time for entry in entries for time in (entry.start, entry.end) if time is not None]
    if times and all(time == int(time) for time in times):
        with suppress(InputError):  # bad audio is reported when it is read
            if (
                max(times) / 1000 <= (seconds := audio_seconds(audio) + 0.5)
                and max(times) > 10 * seconds
            ):
                note("Took a table's times as milliseconds, as seconds do not fit", path.name)
                return [
                    entry._replace(
                        start=entry.start and entry.start / 1000, end=entry.end and entry.end / 1000
                    )
                    for entry in entries
                ]
    return list(entries)


def _tiers_of_table(path: Path, audio: Path, reading: Reading) -> list[Tier]:
    table = read_table_file(path, reading, has_audio=False)
    entries = list(table.entries())
    return tiers_of(path, entries if table.has_unit else in_seconds(path, entries, audio))
