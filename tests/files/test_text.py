import bz2
import gzip
import lzma
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.errors import InputError
from senone.files import text as textio
from senone.files.text import read_lines, read_text, words_of

TEXT = "café DON'T\n\n  你好 世界\nlast"
LINES = [(1, "café DON'T"), (3, "你好 世界"), (4, "last")]
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file.txt"

    def save(data):
        path.write_bytes(data)
        return path

    return save


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_unicode_form_reads_alike(saved, encoding, mark, line_end):
    path = saved((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_text(path) == TEXT
    assert list(read_lines(path)) == LINES


@pytest.mark.parametrize("encoding", UNICODE)
def test_wide_text_with_few_ascii_characters(saved, encoding):
    text = "一個人 一齊去睇戲啦好唔好\n"
    assert read_text(saved(text.encode(encoding))) == text


@pytest.mark.parametrize("module", [gzip, lzma, bz2])
def test_compression_is_known_by_content(saved, module):
    data = module.compress(TEXT.encode("utf-16"))
    assert read_text(saved(data)) == TEXT
    with pytest.raises(InputError, match="truncated"):
        read_text(saved(data[:-9]))


def test_look_alikes_get_one_spelling(saved):
    typed = unicodedata.normalize("NFD", "ca\xadfé\xa0DON\u2019T\u200b\n\ufeffa\u200db\x1a")
    assert read_text(saved(typed.encode())) == "café DON'T\nab"


def test_a_joiner_inside_a_persian_word_stays():
    word = "\u0645\u06cc\u200c\u0631\u0648\u0645"
    assert words_of(f"\u200c{word}\u200c") == (word,)


def test_words_keep_case_and_punctuation():
    assert words_of(" Mr.\tSmith,\xa0\u2019em ") == ("Mr.", "Smith,", "'em")


@pytest.mark.parametrize(
    "encoding, text",
    [("cp1252", "un café noir"), ("big5hkscs", "我們今天一起到學校去上課，老師說這個問題很重要。")],
)
def test_a_legacy_encoding_is_named_and_never_guessed(saved, encoding, text):
    path = saved(f"one\r\ntwo\r\n{text}\r\n".encode(encoding))
    with pytest.raises(InputError, match=f"iconv -f {encoding}") as caught:
        read_text(path)
    assert caught.value.line == 3
    assert read_text(path, encoding) == f"one\ntwo\n{text}\n"


def test_what_is_not_text(saved, tmp_path):
    with pytest.raises(InputError, match="missing"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="unknown encoding"):
        read_text(saved(b"a"), "klingon")
    for data in (bytes(100), np.random.default_rng(0).bytes(5000), b"RIFF\x24\0\0\0WAVEfmt \x10\0"):
        with pytest.raises(InputError, match="binary"):
            read_text(saved(data))


def test_utf16_appended_to_utf8_is_refused(saved):
    with pytest.raises(InputError):
        read_text(saved(b"one two\nthree four\n" * 9 + "five six\n".encode("utf-16-le")))


@pytest.mark.parametrize("data", [b"one two\0", b"one two\0\n", b"one two.\0\n"])
def test_a_stray_nul_is_not_taken_for_utf16(saved, data):
    with pytest.raises(InputError, match=":1: holds NUL"):
        read_text(saved(data))


def test_terminal_colours_are_dropped(saved):
    assert read_text(saved(b"\x1b[32mgo\x1b[0m on")) == "go on"


def test_an_endless_line_is_refused(saved, monkeypatch):
    monkeypatch.setattr(textio, "MAX_LINE_CHARACTERS", 100)
    with pytest.raises(InputError, match=":2: has a line of more"):
        read_text(saved(b"a\n" + b"b" * 101))


@given(st.text("ae\u0301你😀 \r\n"), st.sampled_from(UNICODE), st.integers(4, 9))
def test_block_boundaries_do_not_show(saved, text, encoding, block):
    path = saved(f"\ufeff{text}".encode(encoding))
    with path.open(encoding=encoding) as file:
        expected = unicodedata.normalize("NFC", file.read()[1:]).split("\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(textio, "_BLOCK_BYTES", block)
        lines = list(read_lines(path))
    assert lines == [(n, line.strip()) for n, line in enumerate(expected, 1) if line.strip()]


@given(st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"\xfd7zXZ\0"]), st.binary())
def test_any_bytes_are_read_or_refused(saved, start, data):
    try:
        assert "\0" not in read_text(saved(start + data))
    except InputError as error:
        assert "file.txt" in str(error)
