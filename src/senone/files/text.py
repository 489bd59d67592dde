"""The one reader of users' text: compression, encodings, line ends and look-alike characters."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from senone.errors import InputError

_BLOCK_BYTES = 1 << 20
MAX_LINE_CHARACTERS = 1 << 26  # Bounds memory; a day of speech on one line is far shorter.

_DECOMPRESSORS: tuple[tuple[bytes, Callable[..., Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"\xfd7zXZ\x00", lzma.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),  # A text may well begin with "BZh".
)
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_USUAL_LEGACY_ENCODINGS = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256"),
    *("big5hkscs", "gb18030", "cp932", "cp949"),
]
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_TERMINAL_CODE = re.compile(r"\x1a|\x1b\[[0-9;]*[mK]")  # DOS's last Ctrl-Z, and colours.
_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# Joiners are part of the spelling inside Persian and Indic words, and debris anywhere else.
_STRAY_JOINER = re.compile("[\u200c\u200d](?:(?<![\u0600-\u1cff].)|(?![\u0600-\u1cff]))")
_APOSTROPHE = re.compile("[\u2018\u2019\uff07]")
_SAVE_AS_UTF8 = "Save it as plain UTF-8 text"


_legacy: ContextVar[str | None] = ContextVar("legacy encoding", default=None)


@contextmanager
def legacy_encoding(name: str | None, keep_any: bool = False) -> Iterator[None]:
    """Meanwhile, read a file that is not Unicode in this code page, or in any already set."""
    token = _legacy.set((keep_any and _legacy.get()) or name)
    try:
        yield
    finally:
        _legacy.reset(token)


def read_text(path: Path, encoding: str | None = None) -> str:
    """Read a whole file as NFC text with "\\n" line ends and plain spaces and apostrophes.

    The file may be compressed (gzip, xz, bzip2) and in UTF-8, UTF-16 or UTF-32. Legacy code pages
    cannot be told apart for sure, so they need `encoding`. A byte-order mark overrides `encoding`.
    """
    return "".join(text for _, text in _blocks(path, encoding))


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Stream (1-based number, stripped line) for each line of `read_text` that is not blank."""
    for first, text in _blocks(path, encoding):
        for number, line in enumerate(map(str.strip, text.split("\n")), first):
            if line:
                yield number, line


def words_of(text: str) -> tuple[str, ...]:
    """Split a transcript. Case and punctuation stay: only the lexicon knows "mr." from "end."."""
    return tuple(normalise(text).split())


def normalise(text: str) -> str:
    """Give one spelling to characters that look the same, and drop those that do not show."""
    if text.isascii():
        return text
    text = _STRAY_JOINER.sub("", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", _APOSTROPHE.sub("'", _SPACE.sub(" ", text)))


def _blocks(path: Path, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Yield runs of whole, clean lines, each with the number of its first line."""
    with _opened(path) as file:
        data = file.read(_BLOCK_BYTES)
        encoding = _choose_encoding(path, data, encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
        number, pending = 1, ""
        while True:
            try:
                text = pending + decoder.decode(data, final=not data)
            except UnicodeDecodeError as error:
                before = pending + error.object[: error.start].decode(encoding, "replace")
                line = number + _unify_line_ends(before).count("\n")
                raise _undecodable(path, line, encoding, error) from None
            # The last line may be incomplete, and a last CR may be half of a CRLF.
            end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1 if data else len(text)
            text, pending = _unify_line_ends(text[:end]), text[end:]
            if (nul := text.find("\0")) >= 0:
                problem = "holds NUL bytes, so it is binary, damaged or in mixed encodings"
                raise InputError(path, problem, _SAVE_AS_UTF8, number + text.count("\n", 0, nul))
            if "\x1a" in text or "\x1b" in text:
                text = _TERMINAL_CODE.sub("", text)
            yield number, normalise(text)
            number += text.count("\n")
            if len(pending) > MAX_LINE_CHARACTERS:
                problem = f"has a line of more than {MAX_LINE_CHARACTERS:,} characters"
                raise InputError(path, problem, "Break it into lines", number)
            if not data:
                return
            data = file.read(_BLOCK_BYTES)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open for reading bytes, decompressed, and turn every failure into an InputError."""
    try:
        with path.open("rb") as raw:
            magic = raw.peek(10)  # Unlike read and seek, this works on a pipe.
            wrap = next((opener for mark, opener in _DECOMPRESSORS if re.match(mark, magic)), None)
            with wrap(raw) if wrap else raw as file:
                yield file
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(path, "is missing", "Check the path") from None
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        if path.is_dir():
            raise InputError(path, "is a folder, not a text file", "Name a file in it") from None
        if isinstance(error, OSError) and error.errno:
            problem = f"cannot be read ({error.strerror})"
            raise InputError(path, problem, "Check the path and its permissions") from None
        problem = f"is a damaged or truncated compressed file ({error})"
        raise InputError(path, problem, "Copy or download it again") from None


def _choose_encoding(path: Path, head: bytes, declared: str | None) -> str:
    for encoding in ("utf-8", *_WIDE_ENCODINGS):
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if declared is None and b"\0" not in head and not _is_utf8(head):
        declared = _legacy.get()
    if declared is not None:
        try:
            "a".encode(declared)
        except LookupError:
            problem = f"cannot be read in the unknown encoding {declared!r}"
            raise InputError(path, problem, "Use a name such as cp1252 or big5hkscs") from None
        return declared
    head = head[: 1 << 14]
    narrow = _as_text(head.replace(b"\0", b""), "utf-8")
    # ASCII in UTF-16 is half NULs. Far fewer, in what is otherwise good UTF-8, are strays.
    if b"\0" in head and not (narrow and head.count(0) < 0.4 * len(head)):
        encoding = max(_WIDE_ENCODINGS, key=lambda wide: _plainness(_as_text(head, wide)))
        if _plainness(_as_text(head, encoding)) >= 1:
            return encoding
        raise InputError(path, "is a binary file, not text", f"Check the path. {_SAVE_AS_UTF8}")
    if len(_CONTROL.findall(head.decode("latin-1"))) > 2 + len(head) / 50:
        raise InputError(path, "is a binary file, not text", f"Check the path. {_SAVE_AS_UTF8}")
    return "utf-8"


def _is_utf8(head: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < _BLOCK_BYTES)
    except UnicodeDecodeError:
        return False
    return True


def _as_text(head: bytes, encoding: str) -> str:
    """The start of a file in this encoding, or "" if it cannot be text in it."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return ""
    return "" if _CONTROL.search(text) else text


def _plainness(text: str) -> float:
    """Spaces and line ends, plus the share of ASCII. A wrong width or byte order loses both."""
    return sum(map(text.count, " \t\r\n")) + len(text.encode("ascii", "ignore")) / max(1, len(text))


def _unify_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _undecodable(path: Path, line: int, encoding: str, error: UnicodeDecodeError) -> InputError:
    problem = f"is not {encoding.upper()} text (byte 0x{error.object[error.start]:02X})"
    if encoding != "utf-8":
        return InputError(path, problem, f"Check that the file is whole. {_SAVE_AS_UTF8}", line)
    likely = _likely_encoding(error.object)
    remedy = (
        f"Save it as UTF-8, for example with `iconv -f {likely} -t utf-8`. "
        f"For a corpus or its lexicon, `--encoding {likely}` will do"
    )
    return InputError(path, f"{problem}; its encoding may be {likely}", remedy, line)


def _likely_encoding(data: bytes) -> str:
    """A guess, good for a message and never for reading."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    # Lone high bytes among ASCII are Western accents, which detectors misjudge in short texts.
    high = re.findall(rb"[\x80-\xff]", sample)
    if len(high) < 0.25 * len(sample) and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_USUAL_LEGACY_ENCODINGS).best()
    return best.encoding if best else "cp1252"
