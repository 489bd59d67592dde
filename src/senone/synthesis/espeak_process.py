"""The program that drives eSpeak NG, through ctypes. See `engine` for why it runs on its own.

It reads a JSON request, and writes for each text one JSON line and then its 16-bit samples. It
imports only the standard library, so that it starts at once.
"""

import ctypes
import json
import os
import sys
from typing import Any

CRASHED = 70  # The exit status after a crash that Python outlives.

# The numbers are those of eSpeak's speak_lib.h.
_SYNCHRONOUS = 2
_PHONEME_EVENTS, _DO_NOT_EXIT = 0x0001, 0x8000
_UTF8, _PHONEME_INPUT, _END_PAUSE = 0x0001, 0x0100, 0x1000
_WORD_EVENT, _PHONEME_EVENT = 1, 7
_PARAMETERS = {"words_per_minute": 1, "volume": 2, "pitch": 3, "pitch_range": 4}


class _Event(ctypes.Structure):
    """An espeak_EVENT. A list of them ends with one of type 0."""

    _fields_ = [
        ("type", ctypes.c_int),
        ("message", ctypes.c_uint),
        ("text_position", ctypes.c_int),
        ("length", ctypes.c_int),
        ("milliseconds", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    ]


def main() -> None:
    """Speak the request on standard input. An event is (sample, phoneme), or None for a word."""
    request = json.load(sys.stdin)
    audio = bytearray()
    events: list[tuple[int, str | None]] = []

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(_Event))
    def collect(samples: int, count: int, new_events: Any) -> int:
        if count > 0:
            audio.extend(ctypes.string_at(samples, 2 * count))
        for event in new_events:
            if not event.type:
                break
            if event.type == _WORD_EVENT:
                events.append((event.sample, None))
            elif event.type == _PHONEME_EVENT:
                events.append((event.sample, event.name.decode()))
        return 0

    espeak = ctypes.CDLL(request["library"])
    # The voices are in the working folder, because eSpeak cuts a long path short.
    rate = espeak.espeak_Initialize(_SYNCHRONOUS, 1000, b".", _PHONEME_EVENTS | _DO_NOT_EXIT)
    if rate <= 0 or espeak.espeak_SetVoiceByName(request["voice"].encode()):
        sys.exit(f"cannot load the voice {request['voice']}")
    espeak.espeak_SetSynthCallback(collect)
    espeak.espeak_ng_SetRandSeed(ctypes.c_long(1))  # Or breath noise is seeded by the clock.
    for prompt in request["prompts"]:
        _say(espeak, prompt)
        header = json.dumps({"rate": rate, "bytes": len(audio), "events": events})
        sys.stdout.buffer.write(header.encode() + b"\n" + audio)
        sys.stdout.buffer.flush()
        audio.clear()
        events.clear()


def _say(espeak: ctypes.CDLL, prompt: dict[str, Any]) -> None:
    for name, number in _PARAMETERS.items():
        espeak.espeak_SetParameter(number, prompt[name], 0)
    text, flags = prompt["text"].encode(), _UTF8 | _PHONEME_INPUT | _END_PAUSE
    size = ctypes.c_size_t(len(text) + 1)
    try:
        failure = espeak.espeak_Synth(text, size, 0, 1, 0, flags, None, None)
    except OSError as error:
        # On Windows, ctypes turns a crash into this error. eSpeak is in no state to be shut down.
        print(error, file=sys.stderr, flush=True)
        os._exit(CRASHED)
    if failure:
        sys.exit(f"cannot speak {prompt['text']!a}")


if __name__ == "__main__":
    main()
