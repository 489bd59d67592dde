"""Messages that the command shows. Other loggers go to each stage's log alone."""

import logging

progress = logging.getLogger("senone.progress")


def counted(count: int, noun: str) -> str:
    """A `count` with its singular `noun` made to agree, as in "1 speaker" or "1,200 speakers"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
