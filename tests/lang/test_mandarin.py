"""Pinyin, Mandarin words, and the task that is made of them."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.corpus.utterance import Corpus, Utterance
from senone.files.notes import noting
from senone.lang.cantonese import CantoneseWords
from senone.lang.chinese import in_initials_and_finals
from senone.lang.jyutping import JYUTPING
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.mandarin import MandarinWords, words_of_lexicon
from senone.lang.phones import phonetic_classes
from senone.lang.pinyin import PINYIN
from senone.scoring.chinese_task import chinese_task

pypinyin = pytest.importorskip("pypinyin")
pytest.importorskip("rjieba")


def lexicon_of(entries):
    return Lexicon({w: (Pronunciation(tuple(text.split())),) for w, text in entries.items()})


def corpus_of(**sets):
    return Corpus(
        "",
        {
            name: tuple(Utterance(f"u{n}", "s", Path(), (text,)) for n, text in enumerate(texts))
            for name, texts in sets.items()
        },
    )


@pytest.mark.parametrize(
    ("text", "phones"),
    [
        ("zhong1guo2", "I_zh F_ong1 I_g F_uo2"),
        ("Nǐhǎo", "I_n F_i3 I_h F_ao3"),
        ("lǜ lu:4 lv4 lüe4", "I_l F_v4 I_l F_v4 I_l F_v4 I_l F_ve4"),
        ("xi'an xian", "I_x F_i I_null F_an I_x F_ian"),
        ("fāngǎn", "I_f F_an1 I_g F_an3"),  # not fang an, which would have an apostrophe
        ("zi4 zhi1 ji3", "I_z F_ii4 I_zh F_iii1 I_j F_i3"),
        ("you3 yuan2 wei4 de0", "I_y F_iou3 I_y F_van2 I_w F_uei4 I_d F_e5"),
    ],
)
def test_initials_and_finals(text, phones):
    assert " ".join(PINYIN.phones_of(PINYIN.syllables_in(text))) == phones


def test_every_common_character_is_parted_as_pypinyin_parts_it():
    codes = (bytes((row, n)) for row in range(0xB0, 0xD8) for n in range(0xA1, 0xFF))
    characters = list("".join(code.decode("gb2312", "ignore") for code in codes).strip())
    styles = pypinyin.Style.NORMAL, pypinyin.Style.INITIALS, pypinyin.Style.FINALS
    syllables = set(zip(*(pypinyin.lazy_pinyin(characters, s) for s in styles), strict=True))
    assert len(syllables) > 390
    for syllable, initial, final in syllables:
        ours = PINYIN.parts(syllable)
        assert PINYIN.spelling(*ours) == syllable
        assert ours[0].strip("yw") == initial
        # pypinyin has one i for three sounds, and no medial in bo and yo.
        alike = {"ii": "i", "iii": "i"} | ({"uo": "o", "io": "o"} if final == "o" else {})
        assert alike.get(ours[1], ours[1]) == final


@given(st.text("aeghinouwyzv1456 '-ǎ\u0301", max_size=12))
def test_any_text_is_refused_or_spelt_back(text):
    if syllables := PINYIN.syllables_in(text):
        assert PINYIN.syllables_of(PINYIN.phones_of(syllables)) == tuple(
            syllable.replace("nue", "nve") for syllable in syllables
        )


def test_classes_are_those_of_the_language_and_include_tones():
    classes = phonetic_classes(PINYIN.phones_of(PINYIN.syllables_in("zhang1 xian4 ju4 ma1 ma3")))
    assert set(classes["retroflex onset"]) == {"I_zh"}
    assert set(classes["nasal"]) == {"I_m", "F_ang1", "F_ian4"}
    assert set(classes["front medial"]) == set(classes["tone 4"]) == {"F_ian4", "F_v4"}
    assert set(classes["any F_a"]) == {"F_a1", "F_a3"}


def test_a_word_decides_the_reading_of_its_characters():
    words_in = MandarinWords(None)
    assert words_in(["银行，行走。嗯"]) == ("银行", "行走", "嗯")
    readings = [PINYIN.syllables_of(variants[0].phones) for variants in words_in.entries.values()]
    assert readings == [("yin2", "hang2"), ("xing2", "zou3"), ("en2",)]


def test_a_users_lexicon_may_have_marks_digits_or_parted_syllables():
    entries = {"你好": "nǐ hǎo", "中国": "zh ong1 g uo2", "人": "ren2", "OK": "OW K EY"}
    with noting() as notes:
        lexicon = in_initials_and_finals(lexicon_of(entries), PINYIN)
    assert notes.lines() == ["Pronunciations that are not pinyin are left out (OK)."]
    assert lexicon.entries["中国"][0].phones == ("I_zh", "F_ong1", "I_g", "F_uo2")
    words_in = words_of_lexicon(lexicon)
    assert isinstance(words_in, MandarinWords)
    assert words_in(["你好，中国人民"]) == ("你好", "中国", "人", "民")
    cantonese = in_initials_and_finals(lexicon_of({"香港": "hoeng1 gong2"}), JYUTPING)
    assert isinstance(words_of_lexicon(cantonese), CantoneseWords)


def test_rare_words_are_spelt_by_characters_unless_that_changes_their_reading():
    corpus = corpus_of(train=["中国的银行", "中国的大学"], test=["大学的老师"])
    task = chinese_task(corpus, MandarinWords(None), min_count=2)
    assert list(task.transcripts["train"].values()) == [
        ("中国", "的", "银行"),
        ("中国", "的", "大", "学"),
    ]
    assert set(task.lexicon.entries) == {"中国", "的", "银行", "大", "学"}
    assert {name: " ".join(m.references["test"]["u0"]) for name, m in task.metrics.items()} == {
        "cer": "大 学 的 老 师",
        "wer": "大 学 的 老 师",
        "tser": "da4 xue2 de5 lao3 shi1",
        "ser": "da xue de lao shi",
        "per": "I_d F_a I_x F_ve I_d F_e I_l F_ao I_sh F_iii",
    }


def test_more_text_adds_its_words_but_not_those_of_a_test_sentence():
    corpus = corpus_of(train=["中国"], test=["大学的老师"])
    task = chinese_task(corpus, MandarinWords(None), more_text=[["银行"], ["大学", "的老师。"]])
    assert set(task.lexicon.entries) == {"中国", "银行"}
