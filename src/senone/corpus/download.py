"""Fetch public corpora: once, whole or not at all, and checked against a digest."""

import gzip
import hashlib
import http.client
import logging
import os
import shutil
import tarfile
import tempfile
import time
import urllib.error
import urllib.request
import zlib
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from pathlib import Path, PureWindowsPath

from filelock import FileLock

from senone.corpus.layouts.sphinx import is_sphinx
from senone.errors import InputError, SenoneError

log = logging.getLogger(__name__)

AN4_COMMIT = "b567d132f43304e70a2b2eca6077f22255311812"
AN4_URL = f"https://github.com/cmusphinx/an4/archive/{AN4_COMMIT}.tar.gz"
# GitHub may compress one commit in different ways, so this is of the files, not of the archive.
AN4_DIGEST = "81c613612ac721cc800932276eec1defb30958a5fc8bf2a765ba63549a208c3e"
_AN4_FOLDERS = ("etc", "wav")

_SOURCE_FILE = ".senone-source"  # holds the URL that its folder came from
_TIMEOUT_SECONDS = 30
_RETRY_PAUSES = (1.0, 4.0)  # seconds before each further attempt

_ARCHIVE_ERRORS = (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)
_NETWORK_ERRORS = (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError)


def find_an4(data: Path) -> Path:
    """The folder of AN4: under $SENONE_CORPORA, or else under `data`, downloaded if need be.

    $SENONE_AN4_URL may name a mirror. A copy that is on disk already is used as it is.
    """
    shared = os.environ.get("SENONE_CORPORA")
    if shared and (folder := Path(shared).expanduser() / "an4").is_dir():
        return folder.resolve()
    if is_sphinx(data / "an4"):
        return (data / "an4").resolve()
    url = os.environ.get("SENONE_AN4_URL") or AN4_URL
    try:
        return fetch_archive(url, data / "an4", check=partial(_check_an4, url))
    except SenoneError as error:
        raise SenoneError(
            f"{error}\nTo supply AN4 yourself, unpack https://github.com/cmusphinx/an4 and give "
            "its folder as `corpus=DIR` (make) or `--corpus DIR` (senone run), or set "
            "SENONE_CORPORA to the folder that holds an4/."
        ) from None


def _check_an4(url: str, root: Path) -> None:
    digest = files_digest(root, _AN4_FOLDERS)
    if digest != AN4_DIGEST:
        raise SenoneError(
            f"The files in {url} are not those of AN4 at commit {AN4_COMMIT[:7]}: their digest is "
            f"{digest}, and should be {AN4_DIGEST}."
        )


def files_digest(root: Path, folders: tuple[str, ...]) -> str:
    """One SHA-256 for the names and contents of all the files in these `folders` of `root`.

    It is the digest of what ``sha256sum`` prints for those files, sorted by path.
    """
    paths = (path for folder in folders for path in (root / folder).rglob("*") if path.is_file())
    listing = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        content = hashlib.sha256((root / name).read_bytes())
        listing.update(os.fsencode(f"{content.hexdigest()}  {name}\n"))
    return listing.hexdigest()


def fetch_archive(url: str, destination: Path, check: Callable[[Path], None] | None = None) -> Path:
    """Download a .tar.gz and unpack it, unless that has been done. A failure leaves nothing.

    Args:
        url: Where the archive is. It is asked for again after a failure that may pass.
        destination: The folder to make. If everything in the archive is in one top folder, that
            folder becomes `destination`.
        check: Is given the unpacked folder before it is put in place, and raises to refuse it.

    Returns:
        `destination`, as an absolute path.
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
            _with_retries(url, partial(_download, url, destination, check))
    except _ARCHIVE_ERRORS as error:
        raise SenoneError(f"{url} is not a whole .tar.gz archive ({error}).") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise SenoneError(f"Could not download {url} to {destination} ({error}).") from None
    return destination


def _with_retries(url: str, download: Callable[[], None]) -> None:
    for pause in _RETRY_PAUSES:
        try:
            return download()
        except _ARCHIVE_ERRORS + _NETWORK_ERRORS as error:  # A broken connection can give either.
            if _is_refusal(error):
                raise
            log.warning("Downloading %s failed (%s). Trying again in %g s.", url, error, pause)
        time.sleep(pause)
    return download()


def _is_refusal(error: Exception) -> bool:
    """Whether the server gave an answer, such as 404, that asking again would not change."""
    return (
        isinstance(error, urllib.error.HTTPError)
        and error.code < HTTPStatus.INTERNAL_SERVER_ERROR
        and error.code not in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    )


def _download(url: str, destination: Path, check: Callable[[Path], None] | None) -> None:
    """Unpack beside `destination` and then rename, so that it never holds half a corpus."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=destination.parent) as scratch:
        root = Path(scratch, "unpacked")
        root.mkdir()
        with (
            urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response,
            gzip.open(response) as stream,
            tarfile.open(fileobj=stream, mode="r|") as archive,
        ):
            _unpack(url, archive, root)
            while stream.read(1 << 20):  # gzip checks its checksum only at the very end.
                pass
        contents = list(root.iterdir())
        if not contents:
            raise SenoneError(f"{url} is an empty archive.")
        if len(contents) == 1 and contents[0].is_dir():
            root = contents[0]
        if check:
            check(root)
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
