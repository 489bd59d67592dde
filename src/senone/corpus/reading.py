"""What a user may say about a corpus's files, where the files do not say it themselves."""

from dataclasses import dataclass

TEXT_COLUMNS = ("text", "sentence", "transcript", "transcription", "words")


@dataclass(frozen=True)
class Reading:
    """How to read a corpus, where its files do not say.

    Attributes:
        encoding: The code page of any file that is not Unicode, such as cp1252 or big5hkscs.
        text_column: Names for a table's column of transcripts. The first that it has is used.
        sets: Which of its tables or folders to read, each as ``NAME`` or ``SET=NAME``.
        tiers: The names of the tiers that hold speech. A name may have ``*`` for any letters.
        columns: The role of each of a table's columns in order, with ``-`` for one to ignore; or
            pairs such as ``speaker=who``, which give a role to the column under a heading.
        channels: Pairs such as ``Ann=1``, which give a speaker a channel; or ``mix``.
    """

    encoding: str | None = None
    text_column: tuple[str, ...] = TEXT_COLUMNS
    sets: tuple[str, ...] = ()
    tiers: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
