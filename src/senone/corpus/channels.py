"""Which channel of a recording each of its speakers is on.

People who are recorded by a microphone each are far louder on their own channel. That shows where
one of them speaks alone. A recording whose channels all hear everybody alike is mixed down.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from senone.corpus.audio import audio_header, read_channels
from senone.corpus.reading import Reading
from senone.corpus.utterance import Seconds, Utterance, safe_id
from senone.errors import InputError, SenoneError
from senone.files.notes import note

_STEP: Seconds = 0.25
_SAMPLED_STEPS = 40
_LEAD = 4.0  # times the power of any other channel
_SAME_SOUND = 0.5  # the correlation above which two channels hear the same thing


def on_their_channels(utterances: Sequence[Utterance], reading: Reading) -> list[Utterance]:
    """The `utterances` of one recording, each on the channel that `reading` or its sound gives."""
    speakers = list(dict.fromkeys(utterance.speaker for utterance in utterances))
    if reading.channels or len(speakers) < 2 or any(u.channel is not None for u in utterances):
        return list(utterances)
    audio = utterances[0].audio
    try:
        channels = _by_sound(audio, speakers, utterances)
    except InputError:  # bad audio is reported when it is read
        return list(utterances)
    if channels:
        placed = ",".join(f"{speaker}={channel + 1}" for speaker, channel in channels.items())
        note(f"Gave each speaker a channel, as with --channels {placed}", audio)
    return [replace(u, channel=channels.get(u.speaker)) for u in utterances]


def on_given_channels(utterances: Sequence[Utterance], given: Sequence[str]) -> list[Utterance]:
    """The `utterances` on the channels that are `given` as in `Reading.channels`."""
    channels: dict[str, int | None] = {}
    for choice in given:
        speaker, _, number = choice.rpartition("=")
        if number != "mix" and not (number.isascii() and number.isdecimal() and int(number) > 0):
            raise SenoneError(f"--channels has {choice!r}. Give SPEAKER=N or N, from 1; or mix.")
        channels[safe_id(speaker).casefold()] = None if number == "mix" else int(number) - 1
    return [
        replace(u, channel=channels.get(u.speaker.casefold(), channels.get("", u.channel)))
        for u in utterances
    ]


def _by_sound(audio: Path, speakers: list[str], utterances: Sequence[Utterance]) -> dict[str, int]:
    """Each speaker's channel, from 0, or nothing if the channels are to be mixed."""
    header = audio_header(audio)
    if header.channels < 2:
        return {}
    speaks = np.zeros((len(speakers), int(header.seconds / _STEP) + 1), bool)
    for u in utterances:
        last = None if u.end is None else int(u.end / _STEP) + 1
        speaks[speakers.index(u.speaker), int(u.start / _STEP) : last] = True

    found, heard_alike = {}, False
    for speaker, steps in zip(speakers, speaks & (speaks.sum(axis=0) == 1), strict=True):
        if steps.sum() >= 2 and len(samples := _sampled(audio, steps)):
            power = samples.var(axis=0)
            if power.max() > _LEAD * np.sort(power)[-2]:
                found[speaker] = int(power.argmax())
            else:
                heard_alike = True
    unplaced = [speaker for speaker in speakers if speaker not in found]
    if not unplaced:
        return found if len(set(found.values())) > 1 else {}
    # Whoever never speaks alone takes a free channel in order, if the channels differ at all.
    free = [channel for channel in range(header.channels) if channel not in found.values()]
    if heard_alike or len(free) < len(unplaced):
        return {}
    together = speaks.sum(axis=0) == len(speakers)
    samples = _sampled(audio, together if together.any() else speaks[0])
    if not len(samples) or not samples[:, :2].std(axis=0).all():
        return {}
    if abs(np.corrcoef(samples[:, :2].T)[0, 1]) > _SAME_SOUND:
        return {}
    found |= dict(zip(unplaced, free, strict=False))
    return {speaker: found[speaker] for speaker in speakers}


def _sampled(audio: Path, steps: np.ndarray) -> np.ndarray:
    """The samples [N, channels] of some of the steps that are set, spread over the recording."""
    numbers = np.flatnonzero(steps)
    starts = (_STEP * numbers[:: len(numbers) // _SAMPLED_STEPS + 1]).tolist() or [0.0]
    return np.concatenate(read_channels(audio, [(start, start + _STEP) for start in starts]))
