"""Writing into a folder that may hold the user's own files."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from senone.errors import InputError
from senone.files import storage
from senone.files.digests import file_digest

_RECORD = ".senone-written.json"


class OutputFolder:
    """Replaces a file only if senone wrote it and nobody has edited it since, or if told to.

    Use it in a ``with`` block, at whose end it records the digest of each file that it wrote.
    """

    def __init__(self, root: Path, overwrite: bool = False) -> None:
        self.root, self.overwrite = root, overwrite
        try:
            self._written = dict(json.loads((root / _RECORD).read_bytes())["sha256"])
        except (OSError, ValueError, KeyError, TypeError):
            self._written = {}

    def check(self, names: Iterable[str]) -> None:
        """Refuse now any of the file `names` that would be refused after the work."""
        if self.overwrite:
            return
        for name in names:
            path = self.root / name
            if path.exists() and self._written.get(name) != file_digest(path):
                remedy = "Choose another output folder, or add --overwrite to replace it"
                raise InputError(path, "is yours, or has been edited since senone wrote it", remedy)

    @contextmanager
    def creating(self, name: str) -> Iterator[Path]:
        """Yield a temporary path, which becomes the file `name` if the block succeeds."""
        self.check([name])
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        with storage.replacing(self.root / name) as partial:
            yield partial
            self._written[name] = file_digest(partial)

    def write(self, name: str, content: str | bytes) -> None:
        """Write `content` as the file `name`. Text is written as UTF-8."""
        if isinstance(content, str):
            content = content.encode(errors="surrogateescape")  # a file's name may not be Unicode
        with self.creating(name) as path:
            path.write_bytes(content)

    def __enter__(self) -> "OutputFolder":
        self.root.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        record = {"format_version": storage.FORMAT_VERSION, "sha256": self._written}
        storage.write_text(self.root / _RECORD, json.dumps(record, indent=0))
