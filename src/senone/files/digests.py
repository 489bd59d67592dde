"""Digests of files' contents, which are worked out again only when a size or a date changes."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from senone.files import storage
from senone.runtime.parallel import Map

MISSING = "missing"
_LENGTH = 20  # hexadecimal digits: 80 bits, far too many to agree by chance
_BATCH = 64  # files a task


def digest(value: object) -> str:
    """A short hash of `value`, which is made of what JSON can hold."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:_LENGTH]


def file_digest(path: Path | None) -> str | None:
    """The SHA-256 of the file at `path`, or None if there is none."""
    if path is None or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Digests:
    """Remembers each file's digest beside its size and date, in a cache file within `folder`.

    Losing the cache costs only the time to read everything again.
    """

    def __init__(self, folder: Path) -> None:
        self._cache, self._changed = folder / ".digests.json", False
        self._known: dict[str, tuple[int, int, str]] = {}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            files = json.loads(self._cache.read_bytes())["files"]
            self._known = {name: (size, date, sha) for name, (size, date, sha) in files.items()}

    def of(self, path: Path, trust_date: bool = True) -> str:
        """The digest of the file at `path`, or `MISSING`.

        Without `trust_date`, it is read whatever its date says, as one that was just written is.
        """
        name = os.path.abspath(path)  # noqa: PTH100 (resolving links is slow on a large corpus)
        try:
            status = path.stat()
            state = status.st_size, status.st_mtime_ns
            if not trust_date or name not in self._known or self._known[name][:2] != state:
                self._known[name] = *state, (file_digest(path) or MISSING)[:_LENGTH]
                self._changed = True
        except OSError:
            return MISSING
        return self._known[name][2]

    def of_many(self, paths: Sequence[Path], threads: Map = map) -> list[str]:
        """The digest of each of `paths`. Many files are shared among the `threads`."""
        if len(paths) <= _BATCH:
            return [self.of(path) for path in paths]
        batches = [paths[first : first + _BATCH] for first in range(0, len(paths), _BATCH)]
        return [found for batch in threads(self.of_many, batches) for found in batch]

    def save(self) -> None:
        """Write the cache, if anything is new."""
        if self._changed:
            record = {"format_version": storage.FORMAT_VERSION, "files": self._known}
            storage.write_text(self._cache, json.dumps(record))
            self._changed = False
