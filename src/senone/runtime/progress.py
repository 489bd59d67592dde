"""Messages that the command shows. Other loggers go to each stage's log alone."""

import logging

progress = logging.getLogger("senone.progress")


def counted(count: int, noun: str) -> str:
    """Such as "1 speaker" or "1,200 speakers"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
