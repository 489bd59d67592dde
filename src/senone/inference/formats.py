"""Alignments as TextGrid, CTM, MLF or JSON text."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

from senone.corpus.mlf import mlf_text
from senone.corpus.textgrid import textgrid_text
from senone.corpus.utterance import Label, Seconds, Utterance, safe_id
from senone.files import storage
from senone.inference.results import Alignment, Interval

SUFFIXES = {"textgrid": ".TextGrid", "ctm": ".ctm", "mlf": ".mlf", "json": ".json"}
_TIERS = ("words", "syllables", "phones")


class Recording(NamedTuple):
    """One audio file, with the alignment of each utterance in it."""

    name: str
    duration: Seconds
    utterances: Sequence[tuple[Utterance, Alignment]]


def files_of(recording: Recording, form: str) -> dict[str, str]:
    """Each text by the ending of its file's name. CTM has a file for each tier."""
    if form == "textgrid":
        return {SUFFIXES[form]: _textgrid(recording)}
    if form == "json":
        return {SUFFIXES[form]: _json(recording)}
    if form == "mlf":
        return {SUFFIXES[form]: _mlf(recording)}
    tiers = {tier: _intervals(recording.utterances, tier) for tier in _TIERS}
    return {
        f".{tier}.ctm": ctm_lines(safe_id(recording.name), own)
        for tier, own in tiers.items()
        if own
    }


def ctm_lines(name: str, intervals: Sequence[Interval]) -> str:
    return "".join(
        f"{name} 1 {x.start:.3f} {x.end - x.start:.3f} "
        f"{x.text.replace(' ', '_')} {x.confidence:.3f}\n"
        for x in intervals
    )


def _intervals(utterances: Sequence[tuple[Utterance, Alignment]], tier: str) -> list[Interval]:
    """In the recording's own time."""
    moved = (
        replace(x, start=round(x.start + utterance.start, 6), end=round(x.end + utterance.start, 6))
        for utterance, alignment in utterances
        for x in getattr(alignment, tier)
    )
    return sorted(moved, key=lambda x: x.start)


def _textgrid(recording: Recording) -> str:
    speakers = sorted({utterance.speaker for utterance, _ in recording.utterances})
    tiers = {}
    for speaker in speakers:
        own = [pair for pair in recording.utterances if pair[0].speaker == speaker]
        prefix = f"{speaker} - " * (len(speakers) > 1)
        found = {tier: _intervals(own, tier) for tier in _TIERS}
        for tier in filter(found.__getitem__, _TIERS):
            tiers[prefix + tier] = _apart([Label(x.start, x.end, x.text) for x in found[tier]])
        for tier in filter(found.__getitem__, _TIERS):
            scores = [Label(x.start, x.end, f"{x.confidence:.2f}") for x in found[tier]]
            tiers[f"{prefix}{tier[:-1]} confidence"] = _apart(scores)
    end = max((own[-1].end for own in tiers.values()), default=0.0)
    return textgrid_text(tiers or {"words": []}, max(recording.duration, end))


def _apart(labels: Sequence[Label]) -> list[Label]:
    """Segments of one speaker may overlap, and a tier's intervals may not."""
    ends = [*(label.start for label in labels[1:]), labels[-1].end]
    return [
        replace(label, end=min(label.end, end)) for label, end in zip(labels, ends, strict=True)
    ]


def _json(recording: Recording) -> str:
    utterances = [_described(*pair) for pair in recording.utterances]
    whole = {
        "format_version": storage.FORMAT_VERSION,
        "duration": recording.duration,
        "utterances": utterances,
    }
    return json.dumps(whole, ensure_ascii=False, indent=1) + "\n"


def _described(utterance: Utterance, alignment: Alignment) -> dict[str, object]:
    tiers = {t: list(map(asdict, _intervals([(utterance, alignment)], t))) for t in _TIERS}
    doubts = [asdict(d) | {"time": round(d.time + utterance.start, 6)} for d in alignment.doubts]
    return {"id": utterance.id, "speaker": utterance.speaker, **tiers, "doubts": doubts}


def _mlf(recording: Recording) -> str:
    """As HVite writes it: each phone and its score, with the word after its first phone."""
    words = {word.start: word.text for word in _intervals(recording.utterances, "words")}
    rows, reached = [], 0.0
    for x in _intervals(recording.utterances, "phones"):
        rows += [(Label(reached, x.start, "sil"), 1.0, "")] * (x.start > reached)
        rows.append((Label(x.start, x.end, x.text), x.confidence, words.pop(x.start, "")))
        reached = x.end
    rows += [(Label(reached, recording.duration, "sil"), 1.0, "")] * (recording.duration > reached)
    return mlf_text({recording.name: rows})
