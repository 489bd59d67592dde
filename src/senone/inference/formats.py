"""Laying a recording's alignments out as tiers and rows, in each form that `senone align` writes.

The syntax of each form but JSON belongs to its module in `corpus`.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from senone.corpus.ctm import ctm_line
from senone.corpus.elan import elan_text
from senone.corpus.mlf import MLF_HEADER, ScoredPhone, mlf_entry
from senone.corpus.textgrid import textgrid_text
from senone.corpus.utterance import Label, Seconds, Utterance, safe_id
from senone.files import storage
from senone.inference.results import Alignment, Interval

SUFFIXES = {"textgrid": ".TextGrid", "eaf": ".eaf", "ctm": ".ctm", "mlf": ".mlf", "json": ".json"}
_TIERS = ("words", "syllables", "phones")  # fields of `Alignment`
_MARK: Seconds = 0.01  # the length of the interval that shows where unspoken text belongs

_Aligned = Sequence[tuple[Utterance, Alignment]]


@dataclass(frozen=True)
class Output:
    """What is written for each recording.

    Attributes:
        form: One of the keys of `SUFFIXES`.
        as_typed: Whether words keep the transcript's spelling and punctuation.
        keep_tiers: Whether a TextGrid or an ELAN file opens with the user's own tiers, or with a
            tier of the utterances if the transcript had none.
    """

    form: str = "textgrid"
    as_typed: bool = False
    keep_tiers: bool = False


class Recording(NamedTuple):
    """One audio file, with the alignment of each utterance in it.

    Attributes:
        name: What CTM files call it, unless the corpus has its own id for it.
        duration: Its length, in seconds.
        utterances: Each with its alignment, whose times count from the utterance's start.
    """

    name: str
    duration: Seconds
    utterances: _Aligned


def alignment_files(recording: Recording, output: Output) -> dict[str, str]:
    """Format the alignments of a `recording` as `output` says.

    Returns:
        The text of each file, by the ending of its name. CTM has a file for each tier, such as
        ".words.ctm", and the other forms have one file.
    """
    form, audio = output.form, recording.utterances[0][0].audio
    if output.as_typed:
        typed = [(u, replace(found, words=found.as_typed)) for u, found in recording.utterances]
        recording = recording._replace(utterances=typed)
    if form == "ctm":
        return _as_ctm(recording)
    if form in ("json", "mlf"):
        return {SUFFIXES[form]: _as_json(recording) if form == "json" else _as_mlf(recording)}
    return {SUFFIXES[form]: _tiers_text(form, _grid(recording, output), recording.duration, audio)}


def ctm_lines(name: str, intervals: Sequence[Interval], channel: int | None = None) -> str:
    """Format `intervals` as CTM lines with confidences, for a `channel` of the recording `name`."""
    return "".join(ctm_line(name, _label(each), each.confidence, channel) for each in intervals)


def _tiers_text(form: str, grid: dict[str, list[Label]], duration: Seconds, audio: Path) -> str:
    return elan_text(grid, audio) if form == "eaf" else textgrid_text(grid, duration)


def _label(interval: Interval) -> Label:
    return Label(interval.start, interval.end, interval.text)


def _in_recording(time: Seconds, utterance: Utterance) -> Seconds:
    """A time in an utterance as a time in its recording, rounded so that the sum prints well."""
    return round(time + utterance.start, 6)


def _tiers(utterances: _Aligned) -> dict[str, list[Interval]]:
    """The words, syllables and phones of all the utterances, in order and in recording time."""
    tiers: dict[str, list[Interval]] = {tier: [] for tier in _TIERS}
    for tier, intervals in tiers.items():
        for utterance, alignment in utterances:
            for interval in getattr(alignment, tier):
                start = _in_recording(interval.start, utterance)
                end = _in_recording(interval.end, utterance)
                intervals.append(replace(interval, start=start, end=end))
        intervals.sort(key=lambda interval: interval.start)
    return tiers


def _passages(utterances: _Aligned) -> list[Label]:
    """Unspoken text takes no time, so it gets a mark, and any sound at that place follows it."""
    labels: list[Label] = []
    for utterance, alignment in sorted(utterances, key=lambda pair: pair[0].start):
        for passage in alignment.passages:
            start = min(passage.start, alignment.duration - _MARK)
            start = max(_in_recording(start, utterance), labels[-1].end if labels else 0.0)
            end = max(_in_recording(passage.end, utterance), round(start + _MARK, 6))
            labels.append(Label(start, end, passage.label))
    return labels


def _grid(recording: Recording, output: Output) -> dict[str, list[Label]]:
    """For each speaker in the user's order: the tiers of labels, their confidences and passages."""
    by_speaker: dict[str, list[tuple[Utterance, Alignment]]] = {}
    for pair in sorted(
        recording.utterances, key=lambda p: p[0].origin.position if p[0].origin else 0
    ):
        by_speaker.setdefault(pair[0].speaker, []).append(pair)
    origin, grid = recording.utterances[0][0].origin, dict[str, list[Label]]()

    def add(name: str, labels: list[Label]) -> None:
        copies = (f"{name} {number}" for number in range(2, len(grid) + 3))
        grid[next(copy for copy in (name, *copies) if copy not in grid)] = labels

    users_tiers = origin.tiers if origin and output.keep_tiers else ()
    for tier in users_tiers:
        add(tier.name or "utterances", tier.labels)
    for speaker, spoken in by_speaker.items():
        prefix = f"{speaker} - " if len(by_speaker) > 1 else ""
        if output.keep_tiers and not users_tiers:
            whole = [
                Label(u.start, _in_recording(a.duration, u), " ".join(u.words)) for u, a in spoken
            ]
            add(f"{prefix}utterances", sorted(whole, key=lambda label: label.start))
        tiers = {tier: intervals for tier, intervals in _tiers(spoken).items() if intervals}
        for name, intervals in tiers.items():
            add(prefix + name, [_label(interval) for interval in intervals])
        for name, intervals in tiers.items():
            confidences = [Label(i.start, i.end, f"{i.confidence:.2f}") for i in intervals]
            add(f"{prefix}{name.removesuffix('s')} confidence", confidences)
        if passages := _passages(spoken):
            add(f"{prefix}passages", passages)
    return grid or {"words": []}


def _as_ctm(recording: Recording) -> dict[str, str]:
    by_channel: dict[tuple[str, int], list[tuple[Utterance, Alignment]]] = {}
    for utterance, alignment in recording.utterances:
        name = utterance.origin and utterance.origin.recording or recording.name
        key = safe_id(name), utterance.channel or 0
        by_channel.setdefault(key, []).append((utterance, alignment))
    files: dict[str, str] = {}
    for name, channel in sorted(by_channel):
        for tier, intervals in _tiers(by_channel[name, channel]).items():
            if intervals:
                ending = f".{tier}.ctm"
                files[ending] = files.get(ending, "") + ctm_lines(name, intervals, channel)
    return files


def _as_json(recording: Recording) -> str:
    document = {
        "format_version": storage.FORMAT_VERSION,
        "duration": recording.duration,
        "utterances": [_json_utterance(*aligned) for aligned in recording.utterances],
    }
    return json.dumps(document, ensure_ascii=False, indent=1) + "\n"


def _json_utterance(utterance: Utterance, alignment: Alignment) -> dict[str, object]:
    fields: dict[str, object] = {"id": utterance.id, "speaker": utterance.speaker}
    for tier, intervals in _tiers([(utterance, alignment)]).items():
        fields[tier] = [asdict(interval) for interval in intervals]
    fields["doubts"] = [
        asdict(doubt) | {"time": _in_recording(doubt.time, utterance)} for doubt in alignment.doubts
    ]
    if alignment.passages:
        fields["passages"] = [
            asdict(passage)
            | {end: _in_recording(getattr(passage, end), utterance) for end in ("start", "end")}
            for passage in alignment.passages
        ]
    return fields


def _as_mlf(recording: Recording) -> str:
    """An entry for each utterance, in its own time, so that it pairs with `senone features`.

    Each phone has its confidence as its score, and each word stands after its first phone.
    """
    entries = []
    for utterance, alignment in recording.utterances:
        word_starting_at = {word.start: word.text.replace(" ", "_") for word in alignment.words}
        phones = [
            ScoredPhone(_label(phone), phone.confidence, word_starting_at.pop(phone.start, ""))
            for phone in alignment.phones
        ]
        entries.append(mlf_entry(utterance.id, phones, alignment.duration))
    return MLF_HEADER + "".join(entries)
