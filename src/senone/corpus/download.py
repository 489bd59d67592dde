"""Fetch public corpora."""

import gzip
import http.client
import os
import shutil
import tarfile
import tempfile
import urllib.request
import zlib
from pathlib import Path, PureWindowsPath

from filelock import FileLock

from senone.corpus.layouts.sphinx import is_sphinx
from senone.errors import InputError, SenoneError

AN4_URL = "https://github.com/cmusphinx/an4/archive/HEAD.tar.gz"

_SOURCE_FILE = ".senone-source"
_TIMEOUT_SECONDS = 30


def find_an4(data: Path) -> Path:
    """The folder of AN4: under $SENONE_CORPORA, or else under `data`, downloaded if need be."""
    shared = os.environ.get("SENONE_CORPORA")
    if shared and (folder := Path(shared).expanduser() / "an4").is_dir():
        return folder.resolve()
    if is_sphinx(data / "an4"):
        return (data / "an4").resolve()
    try:
        return fetch_archive(os.environ.get("SENONE_AN4_URL") or AN4_URL, data / "an4")
    except SenoneError as error:
        raise SenoneError(
            f"{error}\nTo supply AN4 yourself, unpack https://github.com/cmusphinx/an4 and give "
            "its folder as `corpus=DIR` (make) or `--corpus DIR` (senone run), or set "
            "SENONE_CORPORA to the folder that holds an4/."
        ) from None


def fetch_archive(url: str, destination: Path) -> Path:
    """Download a .tar.gz, once, and unpack it as the folder `destination`, which is returned.

    If everything in the archive is in one top folder, that folder becomes `destination`.
    """
    destination = destination.resolve()
    source = destination / _SOURCE_FILE
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(destination.with_name(f".{destination.name}.lock")):
            if source.is_file() and source.read_text(encoding="utf-8") == url:
                return destination
            if destination.is_file() or any(destination.glob("*")):
                problem = f"is in the way, and was not downloaded from {url}"
                raise InputError(destination, problem, "Move it, or choose another data folder")
            _download(url, destination)
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise SenoneError(f"{url} is not a whole .tar.gz archive ({error}).") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise SenoneError(f"Could not download {url} to {destination} ({error}).") from None
    return destination


def _download(url: str, destination: Path) -> None:
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=destination.parent) as scratch:
        root = Path(scratch, "unpacked")
        root.mkdir()
        with (
            urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response,
            gzip.open(response) as stream,
            tarfile.open(fileobj=stream, mode="r|") as archive,
        ):
            _unpack(url, archive, root)
            while stream.read(1 << 20):  # The checksum is checked only at the very end.
                pass
        contents = list(root.iterdir())
        if not contents:
            raise SenoneError(f"{url} is an empty archive.")
        if len(contents) == 1 and contents[0].is_dir():
            root = contents[0]
        (root / _SOURCE_FILE).write_text(url, encoding="utf-8")
        if destination.exists():
            destination.rmdir()  # Fails unless it is empty.
        root.rename(destination)


def _unpack(url: str, archive: tarfile.TarFile, root: Path) -> None:
    """Write only plain files, with no owners or modes, and only inside `root`."""
    for member in archive:
        name = PureWindowsPath(member.name)  # The stricter reading: both slashes, and drives.
        if name.anchor or ".." in name.parts or not (member.isfile() or member.isdir()):
            problem = f"{member.name!r} is a link, a device or a path outside the archive"
            raise SenoneError(f"{url} is not safe to unpack: {problem}.")
        if content := archive.extractfile(member):
            target = root.joinpath(*name.parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("wb") as file:
                shutil.copyfileobj(content, file)
