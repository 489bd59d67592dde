import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.errors import InputError
from senone.files.notes import noting
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon, write_lexicon
from senone.lang.noises import JOINER
from senone.lang.phones import phonetic_classes

EXPECTED = {"'em": ["AH M"], "mr.": ["M IH S T ER"], "read": ["R IY D", "R EH D"]}
FORMS = {
    "cmudict": ";;; note\n'em  AH0 M\nmr.  M IH1 S T ER0 # title\nread  R IY1 D\nread(2)  R EH1 D",
    "kaldi": "'em 1.0 AH M\nmr. 1 M IH S T ER\nread 1.0 R IY D\nread 0.5 R EH D\n<unk> 1.0 SPN\n",
    "htk": "\\'em [them] AH M sp\nmr. M IH S T ER sp\nread R IY D sp\nread R EH D sp\n",
    "timit": "; note\n'em  /AH M/\nmr.  /M IH1 S T ER/\nread~v_pres  /R IY1 D/\nread~v  /R EH1 D/",
    "csv": "word,pronunciation\r\n'em,AH M\r\nmr.,M IH S T ER\r\nread,R IY D\r\nread,R EH D\r\n",
}


def read(folder, text):
    (folder / "lex").write_text(text, encoding="utf-8")
    return read_lexicon(folder / "lex")


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_reads_alike(tmp_path, text):
    entries = read(tmp_path, text).entries
    assert {w: [" ".join(v.phones) for v in forms] for w, forms in entries.items()} == EXPECTED


def test_probabilities_and_ipa_survive_writing(tmp_path):
    lexicon = Lexicon({"été": (Pronunciation(("e", "t̪", "e"), 0.25, 0.125),)})
    write_lexicon(tmp_path / "lex", lexicon)
    assert read_lexicon(tmp_path / "lex") == lexicon


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lonely", "no phones"),
        ("odd 1.5 AH", "probability of 1.5"),
        ("odd n/a AH\nb 0.5 B", "of nan"),
    ],
)
def test_a_bad_entry_is_refused_by_line(tmp_path, line, message):
    with pytest.raises(InputError, match=f"lex:2: .*{message}"):
        read(tmp_path, f"a AH\n{line}\n")


def test_transcripts_take_the_lexicons_spelling(tmp_path):
    lexicon = read(tmp_path, FORMS["kaldi"])
    tokens = ["“Mr.", "READ", "—", "'Em,”", "read-read!", "Zed."]
    assert lexicon.normalise(tokens) == ("mr.", "read", "'em", "read", "read", "zed")


def test_classes_fit_the_phone_set_in_use():
    assert phonetic_classes(["aa", "m", "ng", "s"])["nasal"] == ("m", "ng")
    assert phonetic_classes(list("abmn")) == {}


def test_cmudict_is_read_without_running_its_package(tmp_path, monkeypatch):
    (tmp_path / "cmudict/data").mkdir(parents=True)
    (tmp_path / "cmudict/__init__.py").write_text("raise AssertionError('imported')")
    (tmp_path / "cmudict/data/cmudict.dict").write_text("a AH0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cmudict", raising=False)
    assert cmudict_lexicon() == Lexicon({"a": (Pronunciation(("AH",)),)})


HELLO = {"hello": ["h ə l oʊ"], "cat": ["k æ t"]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("hello\th ə l oʊ\tN\ncat\tk æ t\tN", HELLO),
        ("hello\th ə l oʊ\t12\ncat\tk æ t\t7", HELLO),
        ("hello\t12\th ə l oʊ\ta greeting\ncat\t7\tk æ t\tsmall animal", HELLO),
        ("Word list\n\nword;class;IPA\nhello;N;h ə l oʊ\n;;\ncat;N;k æ t", HELLO),
        ("hello\t/həˈloʊ/\ncat\t/kæt/", HELLO),
        ("hello\tN\t[həˈloʊ]\ncat\tN\t[kæt]", HELLO),
        ("hello həˈloʊ\ncat k æ t", HELLO),
        ("hello\th\tə\tl\toʊ\ncat\tk\tæ\tt", HELLO),
        ("new york\tN UW Y AO R K\nnew\tN UW", {"new york": ["N UW Y AO R K"], "new": ["N UW"]}),
        ("read\tR IY D / R EH D", {"read": ["R IY D", "R EH D"]}),
        ("read\t/ɹiːd/, /ɹɛd/", {"read": ["ɹ iː d", "ɹ ɛ d"]}),
        ("tsar\tt͡sʰãː\nchew\ttʃuː", {"tsar": ["t͡sʰ ãː"], "chew": ["tʃ uː"]}),
        (
            "一\tj at1\n二\tj i6\n三\ts aam1\n雞先生\tg ai1 s in1 s aang1",
            {"一": ["j at1"], "二": ["j i6"], "三": ["s aam1"], "雞先生": ["g ai1 s in1 s aang1"]},
        ),
    ],
)
def test_columns_alternatives_and_unspaced_ipa(tmp_path, text, expected):
    entries = read(tmp_path, text).entries
    found = {w.replace(JOINER, " "): [" ".join(v.phones) for v in vs] for w, vs in entries.items()}
    assert found == expected


def test_an_ignored_column_is_said(tmp_path):
    with noting() as notes:
        read(tmp_path, "hello\th ə l oʊ\tNOUN")
    assert "column 2 as the phones" in notes.lines()[0] and "NOUN" in notes.lines()[0]


PARTS = [
    "a",
    "B C",
    "\t",
    " ",
    "\n",
    ",",
    "/",
    "[",
    "]",
    '"',
    "0.5",
    "1",
    "əˈl",
    "#",
    "word",
    "ipa",
]


@given(st.lists(st.sampled_from(PARTS), max_size=14))
def test_any_text_gives_a_message_or_a_lexicon(tmp_path_factory, parts):
    folder = tmp_path_factory.getbasetemp()
    try:
        lexicon = read(folder, "".join(parts))
    except InputError as error:
        assert error.remedy
    else:
        assert all(v.phones for variants in lexicon.entries.values() for v in variants)


def test_the_quick_reading_of_cmudict_is_the_general_one():
    from senone.lang.lexicon_file import cmudict_file, cmudict_lexicon

    assert cmudict_lexicon() == read_lexicon(cmudict_file())


@pytest.mark.parametrize("separator", ["\t", " ", ","])
def test_phones_before_their_word_are_refused(tmp_path, separator):
    entries = list(cmudict_lexicon().entries.items())[::2000]
    lines = [f"{' '.join(said[0].phones)}{separator}{word}\n" for word, said in entries]
    with pytest.raises(InputError, match="each word after its phones"):
        read(tmp_path, "".join(lines))


def test_the_names_of_letters_are_not_taken_for_swapped_columns(tmp_path):
    entries = cmudict_lexicon(only=set("abcdefghijklmnopqrstuvwxyz")).entries
    lines = [f"{word.upper()} {' '.join(said[0].phones)}\n" for word, said in entries.items()]
    assert len(read(tmp_path, "".join(lines)).entries) == 26
