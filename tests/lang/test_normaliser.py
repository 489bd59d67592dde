"""From what people type to a lexicon's words."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.errors import SenoneError
from senone.files.notes import noting
from senone.lang.choice import choose_lexicon
from senone.lang.letters import letter_lexicon
from senone.lang.lexicon_file import cmudict_lexicon
from senone.lang.noises import JOINER
from senone.lang.normaliser import Normaliser


@pytest.fixture(scope="module")
def english():
    return cmudict_lexicon().normaliser


def plain(normaliser, text):
    return "|".join(normaliser.plain(text.split())).replace(JOINER, " ")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("so {NS} well {LG},", "so|{NS}|well|{LG}"),
        ("Yes (laughs). No [door slams] (( ))", "yes|(laughs)|no|[door slams]|(( ))"),
        ("(clears throat) *coughs* <UNK> (0.5)", "(clears throat)|*coughs*|<unk>|(0.5)"),
        ("it was (as he said) ((maybe)) *very* good", "it|was|as|he|said|maybe|very|good"),
        ("20, 30, enough", "twenty|thirty|enough"),
        ("salt & pepper", "salt|and|pepper"),
        (
            "In 1984, 50% of 1,200",
            "in|nineteen|eighty|four|fifty|percent|of|one|thousand|two|hundred",
        ),
        ("the 21st at 10:05", "the|twenty|first|at|ten|oh|five"),
        ("$1 or $3.50 or 3.14", "one|dollar|or|three|dollars|fifty|or|three|point|one|four"),
        ("a 5-year-old in the 1990s", "a|five|year|old|in|the|nineteen|nineties"),
        ("Mr. Quilter's, and/or—what", "mr.|quilter's|and|or|what"),
    ],
)
def test_english(english, typed, words):
    assert plain(english, typed) == words


def test_a_number_has_its_other_readings(english):
    (word,) = english.words(["101"])
    spoken = {" ".join(reading) for reading in word.readings}
    assert {"one hundred one", "a hundred and one", "one oh one"} <= spoken


def test_the_lexicon_tells_the_language_or_else_numbers_stay():
    spanish = Normaliser({"uno", "dos", "tres", "cuatro", "cinco", "veinte", "y"})
    assert plain(spanish, "20 & 1.000") == "veinte|y|mil"
    assert plain(Normaliser({"ba"}), "20 & ba") == "20|&|ba"
    assert plain(Normaliser({"ba"}, "de"), "21") == "einundzwanzig"
    with pytest.raises(SenoneError, match="Numbers cannot be read in 'xx'"):
        choose_lexicon("letters", [["a"]], language="xx")


@pytest.mark.parametrize(
    ("entries", "typed", "words"),
    [
        ("l' apostle qu' il", "L'apostle qu'il l'inconnu", "l'|apostle|qu'|il|l'|inconnu"),
        ("dis -moi john 's", "dis-moi John's", "dis|-moi|john|'s"),
        ("我 我哋 今日 日本 本 好", "我哋今日本好，𠮷。", "我哋|今日|本|好|𠮷"),
        ("ไป โรงเรียน", "ไปโรงเรียนกัน", "ไป|โรงเรียน|กัน"),
        (f"new york new{JOINER}york", "New York, new. York", "new york|new|york"),
        ("istanbul ışık", "İstanbul IŞIK", "istanbul|ışık"),
    ],
)
def test_the_lexicon_splits_and_joins(entries, typed, words):
    assert plain(Normaliser(set(entries.split())), typed) == words


def test_each_word_keeps_what_was_typed(english):
    words = english.words(["“", "Mr.", "Quilter's", ",", "rock&roll—yes!", "”"])
    assert [word.typed for word in words] == ["“Mr.", "Quilter's ,", "rock&roll—", "", "", "yes! ”"]
    chinese = Normaliser({"你好", "世界"}).words(["「你好，世界」"])
    assert [word.typed for word in chinese] == ["「你好，", "世界」"]


@given(st.lists(st.text("ab'-.,:(){}[]<>*&$%019我İ—", min_size=1, max_size=8), max_size=6))
def test_nothing_typed_is_lost_and_words_are_stable(tokens):
    normaliser = Normaliser({"a", "b'", "ab", "one", "我"}, "en")
    words = normaliser.words(tokens)
    assert all(text and " " not in text for word in words for text in word.likeliest)
    assert not words or "".join(w.typed for w in words).replace(" ", "") == "".join(tokens)


@pytest.mark.parametrize(
    ("text", "phones"),
    [
        ("İyi Işık Ankara'da", {"iyi": "i y i", "ışık": "ı ş ı k", "ankara'da": "a n k a r a d a"}),
        ("Ma'a, 'ala k'an.", {"ma'a": "m a ' a", "'ala": "' a l a", "k'an": "k ' a n"}),
        ("ta:ka ba:.", {"ta:ka": "t a : k a", "ba:": "b a :"}),
        ("l'eau d'or", {"l'eau": "l e a u", "d'or": "d o r"}),
    ],
)
def test_letters_as_phones(text, phones):
    lexicon = letter_lexicon([text.split()])
    assert {word: " ".join(v.phones) for word, (v,) in lexicon.entries.items()} == phones
    assert lexicon.normalise(text.split()) == tuple(phones)


@pytest.mark.parametrize(
    ("text", "language", "word", "phones"),
    [
        ("我们去银行。", "Mandarin", "银行", ("I_y", "F_in", "I_h", "F_ang")),
        ("我哋去咗銀行。", "Cantonese", "銀行", ("I_ng", "F_an", "I_h", "F_ong")),
    ],
)
def test_chinese_with_no_lexicon_is_parted_and_read(text, language, word, phones):
    with noting() as notes:
        lexicon, source = choose_lexicon(None, [[text]])
    assert lexicon.normalise([text])[-1] == word and lexicon.entries[word][0].phones == phones
    assert language in source and "--lexicon" in notes.lines()[0]
