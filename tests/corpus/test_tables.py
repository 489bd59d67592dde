"""Tables under the headers that people write, or none; and their encodings."""

import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from people import read, said, write_files

from senone.errors import InputError, SenoneError

TIMED = [("ann", 0.5, 2.0, "one two"), ("bob", 3.0, 4.5, "three four")]
WHOLE = [("ann", 0, None, "one two"), ("bob", 0, None, "three four")]


def of_table(root, text, name="list.csv", **reading):
    return read(write_files(root, {"a.wav": None, "b.wav": None, name: text}), **reading)


@pytest.mark.parametrize(
    ("times", "first", "second"),
    [
        ("start_time,end_time", "0.5,2", "3,4.5"),
        ("tmin,tmax", "0.5,2", "3,4.5"),
        ("Start (s),End (s)", "0.5,2", "3,4.5"),
        ("StartTime,EndTime", "0:00.5,0:02", "0:03,0:04.5"),
        ("start,duration", "0.5,1.5", "3,1.5"),
        ("offset,duration", "0.5,1.5", "3,1.5"),
        ("onset_ms,offset_ms", "500,2000", "3000,4500"),
        ("begin,end", "500,2000", "3000,4500"),
        ("Begin Time - ss.msec,End Time - ss.msec", "0.5,2", "3,4.5"),
        ("Begin Time - hh:mm:ss.ms,End Time - hh:mm:ss.ms", "0:0:0.5,0:0:2", "0:0:3,0:0:4.5"),
    ],
)
def test_times_are_used_under_any_usual_heading(tmp_path, times, first, second):
    text = f"file,participant,{times},text,age\na.wav,ann,{first},one two,31\n"
    corpus, notes = of_table(tmp_path, text + f"a.wav,bob,{second},three four,32\n")
    assert said(corpus) == TIMED and "Ignored the columns age" in notes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a.wav,ann,one two\nb.wav,bob,three four", WHOLE),
        ("a.wav|one two|ann\nb.wav|three four|bob", WHOLE),
        ("My recordings\n\na.wav\tann\tone two\n\t\t\nb.wav\tbob\tthree four", WHOLE),
        ("a.wav;ann;0,5;2;one two\na.wav;bob;3;4,5;three four", TIMED),
    ],
)
def test_a_table_with_no_header_is_read_by_what_it_holds(tmp_path, text, expected):
    corpus, notes = of_table(tmp_path, text)
    assert said(corpus) == expected and "--columns audio," in notes


def test_where_two_readings_are_likely_it_asks(tmp_path):
    with pytest.raises(InputError, match="--columns audio,speaker,text"):
        of_table(tmp_path, "a.wav,ann,one\nb.wav,bob,two")
    corpus, _ = read(tmp_path, columns=("audio", "text", "speaker"))
    assert said(corpus) == [("one", 0, None, "ann"), ("two", 0, None, "bob")]


@pytest.mark.parametrize(
    "columns", [("audio", "speaker", "-", "text"), ("audio=Datei", "speaker=wer", "text=Satz")]
)
def test_the_user_gives_the_roles(tmp_path, columns):
    text = "Datei;Wer;Alter;Satz\na.wav;ann;3;one two\nb.wav;bob;4;three four"
    assert said(of_table(tmp_path, text, columns=columns)[0]) == WHOLE


def test_a_start_with_no_end_is_refused(tmp_path):
    with pytest.raises(InputError, match="list.csv:1: .*--columns start="):
        of_table(tmp_path, "file,start,Ende,text\na.wav,1,2,one")


@pytest.mark.parametrize("last", ["c,three", 'c,three"'])
def test_an_open_quote_is_named(tmp_path, last):
    with pytest.raises(InputError, match="list.csv:2: has a quotation mark that is never closed"):
        of_table(tmp_path, f'id,text\na,"go away\nb,two\n{last}')


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the session"])
    sheet = book.create_sheet("speech")
    for row in (
        ["Session 1"], [], ["File", "Speaker", "Start", "End", "Transcript"],
        ["a.wav", "ann", 0.5, datetime.time(0, 0, 2), "one two"], [],
        ["a.wav", "bob", 3, 4.5, "three four"],
    ):  # fmt: skip
        sheet.append(row)
    book.save(tmp_path / "transcripts.xlsx")
    write_files(tmp_path, {"a.wav": None})
    for root in tmp_path, tmp_path / "transcripts.xlsx":
        corpus, notes = read(root)
        assert said(corpus) == TIMED and "sheet 'speech'" in notes
    write_files(tmp_path, {"transcripts.xlsx": b"PK\x03\x04 and no more"})
    with pytest.raises(InputError, match="not a workbook"):
        read(tmp_path)


def test_the_tables_that_are_not_read_are_named(tmp_path):
    row = "path\tsentence\n{}.wav\tone\n"
    files = {"train.tsv": row.format("a"), "validated.tsv": row.format("b")}
    _, notes = read(write_files(tmp_path, {**files, "clips/a.wav": None, "clips/b.wav": None}))
    assert "--sets chooses them (validated)" in notes
    assert read(tmp_path, sets=("validated",))[0].sets["train"][0].id == "b"


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        ("cp1252", ["sí", "el niño está aquí", "¿qué?", "hola", "año", "él comió"]),
        ("gb18030", ["你好", "谢谢", "我们今天去学校", "一", "女", "很好"]),
        ("big5hkscs", ["你好", "謝謝", "我們今天去學校"]),
        ("cp1251", ["да", "привет мир", "это тест"]),
        ("cp1250", ["příliš žluťoučký kůň", "děkuji", "řeka"]),
        ("cp932", ["こんにちは", "今日はいい天気です"]),
    ],
)
def test_one_code_page_is_guessed_from_all_the_text(tmp_path, encoding, texts):
    files = {
        f"{i}.{end}": x for i, text in enumerate(texts) for end, x in (("txt", text), ("wav", None))
    }
    corpus, notes = read(write_files(tmp_path, files, encoding))
    assert [row[3] for row in said(corpus)] == texts
    assert corpus.encoding == encoding and f"Read as {encoding}" in notes


def test_a_doubtful_code_page_shows_its_candidates(tmp_path):
    write_files(tmp_path, {"a.wav": None, "a.txt": "čaj"}, "cp1250")
    with pytest.raises(InputError, match="in doubt.*`--encoding cp1250` gives 'čaj'"):
        read(tmp_path)


def test_a_folder_past_the_limit_is_refused(tmp_path):
    deep = "/".join("abcdefghi")
    with pytest.raises(InputError, match="more than 8 folders deep"):
        read(write_files(tmp_path, {"a.wav": None, "a.txt": "one", f"{deep}/b.wav": None}))


CELLS = st.sampled_from(
    [
        "a.wav",
        "b",
        "file",
        "text",
        "start",
        "end",
        "tier",
        "channel",
        "1",
        "2,5",
        "",
        '"',
        "x y",
        "#",
    ]
)


@given(st.lists(st.lists(CELLS, max_size=5), max_size=5), st.sampled_from(",;\t|"))
def test_any_table_gives_a_result_or_a_message(tmp_path_factory, rows, separator):
    root = tmp_path_factory.getbasetemp() / "any table"
    try:
        corpus, _ = of_table(root, "\n".join(map(separator.join, rows)))
    except SenoneError as error:
        assert "list.csv" in str(error) or str(root) in str(error)
    else:
        assert all(u.words and u.audio.exists() for u in corpus.sets["train"])
