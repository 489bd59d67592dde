"""The one reader of users' text: compression, encodings, line ends and look-alike characters.

A file is streamed in blocks. Each is decompressed, decoded, cut at a line end and normalised, so
every parser sees the same clean text, and every fault is reported with its line.
"""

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
from senone.files.code_pages import guess_code_page

_BLOCK_BYTES = 1 << 20
MAX_LINE_CHARACTERS = 1 << 26  # Bounds memory; a day of speech on one line is far shorter.

# How each kind of compressed file starts, and what opens it.
_DECOMPRESSORS: tuple[tuple[bytes, Callable[..., Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"\xfd7zXZ\x00", lzma.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),  # A text may well begin with "BZh".
)
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")  # Plain text has none of these.
_TERMINAL_CODE = re.compile(r"\x1a|\x1b\[[0-9;]*[mK]")  # DOS's last Ctrl-Z, and colours.
_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
# The soft hyphen, spaces of no width, marks of writing direction, and byte-order marks.
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# Joiners are part of the spelling inside Persian and Indic words, and debris anywhere else.
_STRAY_JOINER = re.compile("[\u200c\u200d](?:(?<![\u0600-\u1cff].)|(?![\u0600-\u1cff]))")
_APOSTROPHE = re.compile("[\u2018\u2019\uff07]")
_SAVE_AS_UTF8 = "Save it as plain UTF-8 text"


_legacy: ContextVar[str | None] = ContextVar("legacy encoding", default=None)
_survey: ContextVar[dict[Path, bytes] | None] = ContextVar("legacy files", default=None)


@contextmanager
def legacy_encoding(name: str | None, prefer_enclosing: bool = False) -> Iterator[None]:
    """Within this context, read any file that is not Unicode in a legacy code page.

    Args:
        name: The code page, such as cp1252. With None, such a file is refused.
        prefer_enclosing: Whether a code page that an enclosing context has set comes first.
    """
    enclosing = _legacy.get()
    token = _legacy.set(enclosing if prefer_enclosing and enclosing else name)
    try:
        yield
    finally:
        _legacy.reset(token)


@contextmanager
def finding_legacy_files() -> Iterator[dict[Path, bytes]]:
    """Meanwhile, keep the first block of each file that is not Unicode and has no code page.

    Such a file is read as Latin-1, so that a reader goes on to the others. What it returns is then
    good for nothing, and it must read again once the code page is known.
    """
    found: dict[Path, bytes] = {}
    token = _survey.set(found)
    try:
        yield found
    finally:
        _survey.reset(token)


def read_bytes(path: Path, size: int = -1) -> bytes:
    """Read the file at `path`, or `size` bytes of it, decompressed, with `read_text`'s messages."""
    with _opened(path) as file:
        return file.read(size)


def read_text(path: Path, encoding: str | None = None) -> str:
    """Read a whole file as NFC text with "\\n" line ends and plain spaces and apostrophes.

    Args:
        path: The file, which may be compressed (gzip, xz, bzip2) and in UTF-8, UTF-16 or UTF-32.
        encoding: Needed for a legacy code page, as those cannot be told apart for sure. A
            byte-order mark overrides it.
    """
    return "".join(text for _, text in _blocks(path, encoding))


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Stream the lines that are not blank, as (number from 1, line without outer white space).

    `path` and `encoding` are as for `read_text`, and the text is cleaned in the same way.
    """
    for first, text in _blocks(path, encoding):
        for number, line in enumerate(map(str.strip, text.split("\n")), first):
            if line:
                yield number, line


def words_of(text: str) -> tuple[str, ...]:
    """Split the `text` of a transcript at white space.

    Letter case and punctuation stay, since only the lexicon can tell "mr." from "end.".
    """
    return tuple(normalise(text).split())


def normalise(text: str) -> str:
    """Give one spelling to characters of `text` that look alike, and drop the invisible ones."""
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
        number, pending = 1, ""  # `pending` is the start of a line that the next block ends.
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
            yield number, _cleaned(path, text, number)
            number += text.count("\n")
            if len(pending) > MAX_LINE_CHARACTERS:
                problem = f"has a line of more than {MAX_LINE_CHARACTERS:,} characters"
                raise InputError(path, problem, "Break it into lines", number)
            if not data:
                return
            data = file.read(_BLOCK_BYTES)


def _cleaned(path: Path, text: str, first_number: int) -> str:
    """Normalise whole lines and strip terminal codes from them. A NUL is refused."""
    if (nul := text.find("\0")) >= 0:
        problem = "holds NUL bytes, so it is binary, damaged or in mixed encodings"
        raise InputError(path, problem, _SAVE_AS_UTF8, first_number + text.count("\n", 0, nul))
    if "\x1a" in text or "\x1b" in text:
        text = _TERMINAL_CODE.sub("", text)
    return normalise(text)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open for reading bytes, decompressed, and turn every failure into an InputError."""
    try:
        with path.open("rb") as raw:
            magic = raw.peek(10)  # Unlike read and seek, this works on a pipe.
            openers = [opener for start, opener in _DECOMPRESSORS if re.match(start, magic)]
            with openers[0](raw) if openers else raw as file:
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
    """Go by a byte-order mark, or else by what is declared, or else by the first bytes."""
    for encoding in ("utf-8", *_WIDE_ENCODINGS):
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if declared is None and b"\0" not in head and not _is_utf8(head):
        declared = _legacy.get()
        if declared is None and (found := _survey.get()) is not None and _unmarked_unicode(head):
            found[path] = head[: head.rfind(b"\n")] if len(head) == _BLOCK_BYTES else head
            declared = "latin-1"
    elif declared is None and _only_looks_like_utf8(head):
        declared = _legacy.get()
    if declared is not None:
        try:
            "a".encode(declared)
        except LookupError:
            problem = f"cannot be read in the unknown encoding {declared!r}"
            raise InputError(path, problem, "Use a name such as cp1252 or big5hkscs") from None
        return declared
    detected = _unmarked_unicode(head[: 1 << 14])
    if detected is None:
        raise InputError(path, "is a binary file, not text", f"Check the path. {_SAVE_AS_UTF8}")
    return detected


def _unmarked_unicode(head: bytes) -> str | None:
    """The form of Unicode that a file with no byte-order mark is in, or None if it is binary."""
    nuls = head.count(0)
    # ASCII in UTF-16 is half NULs. Far fewer, in what is otherwise good UTF-8, are strays.
    only_strays = nuls < 0.4 * len(head) and _as_text(head.replace(b"\0", b""), "utf-8")
    if nuls and not only_strays:
        encoding = max(_WIDE_ENCODINGS, key=lambda wide: _plainness(_as_text(head, wide)))
        return encoding if _plainness(_as_text(head, encoding)) >= 1 else None
    controls = len(_CONTROL.findall(head.decode("latin-1")))
    return "utf-8" if controls <= 2 + len(head) / 50 else None


def _is_utf8(head: bytes) -> bool:
    """Whether the first block is UTF-8. A full block may end in the middle of a character."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < _BLOCK_BYTES)
    except UnicodeDecodeError:
        return False
    return True


def _only_looks_like_utf8(head: bytes) -> bool:
    """Whether a very short file is in the two-byte code page in force, though it passes as UTF-8.

    About one Chinese character in ten has a GB18030 code that is also UTF-8 for some accented,
    Greek or Cyrillic letter, so a corpus of single words has a few such files.
    """
    legacy = _legacy.get()
    if legacy is None or not re.fullmatch(rb"\s*(?:[\xc2-\xdf][\x80-\xbf]\s*){1,4}", head):
        return False
    try:
        return len(head.decode(legacy)) == len(head.decode())
    except (UnicodeDecodeError, LookupError):
        return False


def _as_text(head: bytes, encoding: str) -> str:
    """The start of a file in this encoding, or "" if it cannot be text in it."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return ""
    return "" if _CONTROL.search(text) else text


def _plainness(text: str) -> float:
    """Score how much a decoding looks like text: its spaces and line ends, plus its share of ASCII.

    A wrong width or byte order loses both.
    """
    ascii_share = len(text.encode("ascii", "ignore")) / max(1, len(text))
    return sum(map(text.count, " \t\r\n")) + ascii_share


def _unify_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _undecodable(path: Path, line: int, encoding: str, error: UnicodeDecodeError) -> InputError:
    problem = f"is not {encoding.upper()} text (byte 0x{error.object[error.start]:02X})"
    if encoding != "utf-8":
        return InputError(path, problem, f"Check that the file is whole. {_SAVE_AS_UTF8}", line)
    guess = guess_code_page(error.object.splitlines())
    remedy = f"Save it as UTF-8, for example with `iconv -f {guess.best} -t utf-8`. "
    remedy += f"For a corpus or its lexicon, {guess.choices()}"
    likely = f"may be {guess.best}" if guess.is_sure else "is in doubt"
    return InputError(path, f"{problem}; its encoding {likely}", remedy, line)
