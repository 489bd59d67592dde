"""NIST's time-marked conversation (CTM) files, which list one timed word or phone on each line."""

from senone.corpus.utterance import Label


def ctm_line(
    recording: str, label: Label, confidence: float | None = None, channel: int | None = None
) -> str:
    """Format ``RECORDING CHANNEL START DURATION NAME [CONFIDENCE]``, with its line end.

    Args:
        recording: The id of the recording or utterance, without spaces.
        label: The word or phone. Its times are written in seconds, to the millisecond.
        confidence: From 0 to 1, or None to leave the column out.
        channel: Counted from 0, and written from 1. None, for all mixed, is written as 1.
    """
    times = f"{label.start:.3f} {label.end - label.start:.3f}"
    last_column = "" if confidence is None else f" {confidence:.3f}"
    return f"{recording} {(channel or 0) + 1} {times} {label.name.replace(' ', '_')}{last_column}\n"
