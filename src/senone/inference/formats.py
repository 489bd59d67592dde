"""Laying a recording's alignments out as tiers and rows, for TextGrid, CTM, MLF or JSON files.

The syntax of the first three belongs to `corpus.textgrid`, `corpus.ctm` and `corpus.mlf`.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

from senone.corpus.ctm import ctm_line
from senone.corpus.mlf import ScoredPhone, mlf_text
from senone.corpus.textgrid import textgrid_text
from senone.corpus.utterance import Label, Seconds, Utterance, safe_id
from senone.files import storage
from senone.inference.results import Alignment, Interval

SUFFIXES = {"textgrid": ".TextGrid", "ctm": ".ctm", "mlf": ".mlf", "json": ".json"}
_TIERS = ("words", "syllables", "phones")  # fields of `Alignment`

_Aligned = Sequence[tuple[Utterance, Alignment]]


class Recording(NamedTuple):
    """One audio file, with the alignment of each utterance in it.

    Attributes:
        name: What CTM and MLF files call it.
        duration: Its length, in seconds.
        utterances: Each with its alignment, whose times count from the utterance's start.
    """

    name: str
    duration: Seconds
    utterances: _Aligned


def alignment_files(recording: Recording, form: str) -> dict[str, str]:
    """Format the alignments of a recording, with times that count from its start.

    Args:
        recording: What to write.
        form: One of the keys of `SUFFIXES`.

    Returns:
        The text of each file, by the ending of its name. CTM has a file for each tier, such as
        ".words.ctm", and the other forms have one file.
    """
    if form == "textgrid":
        return {SUFFIXES[form]: _as_textgrid(recording)}
    if form == "json":
        return {SUFFIXES[form]: _as_json(recording)}
    if form == "mlf":
        return {SUFFIXES[form]: _as_mlf(recording)}
    return {
        f".{tier}.ctm": ctm_lines(safe_id(recording.name), intervals)
        for tier, intervals in _tiers(recording.utterances).items()
        if intervals
    }


def ctm_lines(name: str, intervals: Sequence[Interval]) -> str:
    """Format `intervals` as CTM lines with confidences, for the recording whose id is `name`."""
    return "".join(ctm_line(name, _label(interval), interval.confidence) for interval in intervals)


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


def _as_textgrid(recording: Recording) -> str:
    """For each speaker, the tiers of labels and then a tier of confidences for each of them."""
    speakers = sorted({utterance.speaker for utterance, _ in recording.utterances})
    grid: dict[str, list[Label]] = {}
    for speaker in speakers:
        spoken = [
            (utterance, alignment)
            for utterance, alignment in recording.utterances
            if utterance.speaker == speaker
        ]
        prefix = f"{speaker} - " if len(speakers) > 1 else ""
        tiers = {tier: intervals for tier, intervals in _tiers(spoken).items() if intervals}
        for tier, intervals in tiers.items():
            grid[prefix + tier] = [_label(interval) for interval in intervals]
        for tier, intervals in tiers.items():
            grid[f"{prefix}{tier.removesuffix('s')} confidence"] = [
                Label(interval.start, interval.end, f"{interval.confidence:.2f}")
                for interval in intervals
            ]
    return textgrid_text(grid or {"words": []}, recording.duration)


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
    return fields


def _as_mlf(recording: Recording) -> str:
    """Each phone has its confidence as its score, and each word stands after its first phone."""
    tiers = _tiers(recording.utterances)
    word_starting_at = {word.start: word.text for word in tiers["words"]}
    phones = [
        ScoredPhone(_label(phone), phone.confidence, word_starting_at.pop(phone.start, ""))
        for phone in tiers["phones"]
    ]
    return mlf_text(recording.name, phones, recording.duration)
