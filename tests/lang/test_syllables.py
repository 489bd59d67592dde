import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.corpus.utterance import Label
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon
from senone.lang.phonetic_features import FEATURES, value_of
from senone.lang.syllables import Syllabifier
from senone.lang.timit_phones import PHONES_48, TO_39, TO_48, in_timit_phones
from senone.scoring.syllable_labels import UnmatchedError, syllable_labels

CMUDICT = cmudict_lexicon()
SYLLABIFY = Syllabifier.of(CMUDICT)


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("extra", "EH_K S_T_R_AH"),
        ("atlas", "AE_T L_AH_S"),
        ("singer", "S_IH_NG ER"),
        ("strengths", "S_T_R_EH_NG_K_TH_S"),
        ("chaos", "K_EY AA_S"),
        ("hmm", "HH_M"),
    ],
)
def test_onsets_are_the_longest_that_are_legal(word, expected):
    assert " ".join(s.name for s in SYLLABIFY(CMUDICT.entries[word][0].phones)) == expected


@given(st.lists(st.sampled_from([*CMUDICT.phones, "SIL"]), max_size=12))
def test_syllables_spell_the_word_and_stay_whole_alone(phones):
    syllables = SYLLABIFY(phones)
    assert [phone for syllable in syllables for phone in syllable.phones] == phones
    assert all(SYLLABIFY(syllable.phones) == [syllable] for syllable in syllables)


def labelled(word, spoken):
    phones = [Label(i, i + 1, name) for i, name in enumerate(["h#", *spoken.split(), "h#"])]
    labels = syllable_labels([Label(1, len(phones) - 1, word)], phones, CMUDICT, SYLLABIFY)
    return [(label.start, label.end, label.name) for label in labels]


def test_syllables_take_their_times_from_the_spoken_phones():
    assert labelled("Paper", "pcl p ey pcl p axr") == [
        (0, 1, "SIL"), (1, 4, "P_EY"), (4, 7, "P_ER"), (7, 8, "SIL"),
    ]  # fmt: skip
    assert labelled("winter", "w ih nx axr")[1:3] == [(1, 4, "W_IH_N"), (4, 5, "T_ER")]


def test_a_lost_syllable_is_reported():
    with pytest.raises(UnmatchedError, match="'about' is spoken as 'B AW T'"):
        labelled("about", "bcl b aw tcl")


def test_features_follow_the_papers_table():
    assert [len(values) for values in FEATURES.values()] == [4, 3, 3, 6, 3, 11, 3, 3]
    rows = {
        ("D", 1): "nil non-continuant front occlusive voiced coronal unrounded non-tense",
        ("EH", 1): "full non-continuant front vowel voiced mid unrounded lax",
        ("OY", 1): "full continuant back vowel voiced high rounded tense",
        ("OY", 2): "full continuant front vowel voiced high unrounded tense",
        ("AA", 1): "central continuant back vowel voiced low unrounded tense",
        ("SIL", 1): "silence " * 7 + "non-tense",
    }
    for (phone, half), expected in rows.items():
        assert [value_of(feature, phone, half) for feature in FEATURES] == expected.split()


def test_timits_phone_sets_have_their_sizes():
    assert (len(TO_48), len(PHONES_48), len({TO_39.get(p, p) for p in PHONES_48})) == (61, 48, 39)


def test_the_dictionary_gains_closures_and_flaps():
    lexicon = in_timit_phones(Lexicon({"butter": (Pronunciation(("b", "ah", "t", "axr")),)}))
    assert [" ".join(variant.phones) for variant in lexicon.entries["butter"]] == [
        "vcl b ah cl t er", "b ah cl t er", "vcl b ah dx er", "b ah dx er",
    ]  # fmt: skip


def test_letter_to_sound_gets_most_unseen_english_words_right():
    words = [word for word in CMUDICT.entries if word.isalpha()]
    held_out = set(words[::300])
    guesser = LetterToSound.learn(CMUDICT.restricted(CMUDICT.entries.keys() - held_out))
    right = [guesser.pronounce(w) in [v.phones for v in CMUDICT.entries[w]] for w in held_out]
    assert sum(right) > 0.55 * len(held_out)
    assert not guesser.lexicon_of(["1984", "日本", "[noise]"]).entries
