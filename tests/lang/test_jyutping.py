import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.lang.cantonese import CantoneseWords
from senone.lang.chinese import in_initials_and_finals
from senone.lang.jyutping import JYUTPING
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import phonetic_classes
from senone.lang.tones import toneless

phones_of, syllables_of = JYUTPING.phones_of, JYUTPING.syllables_of


def syllables_in(text):
    return tuple(map(toneless, JYUTPING.syllables_in(text) or ()))


@pytest.mark.parametrize(
    ("text", "phones"),
    [
        ("gwong2dung1", "I_gw F_ong I_d F_ung"),
        ("ng5", "I_null F_ng"),
        ("ngo5", "I_ng F_o"),
        ("m4goi1", "I_null F_m I_g F_oi"),
        ("aap2", "I_null F_aap"),
        ("jyut6", "I_j F_yut"),
        ("deu6", "I_d F_eu"),  # colloquial
        ("Sinsaang1", "I_s F_in I_s F_aang"),  # a tone is missing
    ],
)
def test_initials_and_finals(text, phones):
    assert " ".join(phones_of(syllables_in(text))) == phones


@given(st.text("abegikmnoptuwy1256 -", max_size=12))
def test_any_text_is_refused_or_spelt_back(text):
    if syllables := syllables_in(text):
        assert syllables_of(phones_of(syllables)) == syllables
        assert "".join(syllables) == "".join(filter(str.isalpha, text))


def test_classes_follow_the_appendix():
    classes = phonetic_classes(phones_of(syllables_in("gwong2 baam1 ng5 sik1 jyu1 laai1")))
    assert set(classes["labial"]) == {"I_b", "F_aam"}
    assert set(classes["velar coda"]) == {"F_ong", "F_ng", "F_ik"}
    assert set(classes["high vowel"]) == {"F_ik", "F_yu"}


def test_characters_are_parted_by_a_lexicon_or_by_pycantonese():
    entries = {"香港": "hoeng1 gong2", "香": "hoeng1", "人": "jan4"}
    given = Lexicon({w: (Pronunciation(tuple(text.split())),) for w, text in entries.items()})
    by_lexicon = CantoneseWords(in_initials_and_finals(given, JYUTPING))
    assert by_lexicon(["香港人，香！"]) == ("香港", "人", "香")
    split = CantoneseWords(None)
    phones = [p for word in split(["我哋講廣東話。"]) for p in split.entries[word][0].phones]
    assert syllables_of(phones) == ("ngo", "dei", "gong", "gwong", "dung", "waa")
