import numpy as np
import pytest

from senone.errors import InputError
from senone.hmm.units import PhoneScheme, phone_set
from senone.lang.phones import phonetic_classes
from senone.tying.learnt_classes import clustered_classes, local_codebook_classes
from senone.tying.mixtures import powers
from senone.tying.qs_file import read_questions
from senone.tying.questions import compound_classes, random_classes

SCHEME = PhoneScheme(phone_set(["AA", "IY", "M", "N"]), 2, 2, states=1, silence_states=1)


def asked(folder, text):
    (folder / "q.hed").write_text(text)
    attributes = SCHEME.attributes
    return {
        q.name: [attributes[q.attribute].values[v] for v in q.values]
        for q in read_questions(folder / "q.hed", attributes)
    }


def test_htk_questions_are_read(tmp_path):
    text = """RO 100 stats
        QS "L_Nasal" { m-*,n-*,ng-* }
        QS 'R_Pause' {"*+sil","*+sp"}
        QS LL_Vowel {aa^*, iy^*}
        QS "RR_M" {*=m@*}
        QS "C_Nasal" {*-m+*}
        TB 350.0 "aa_2" {(aa,*-aa).state[2]}"""
    assert asked(tmp_path, text) == {
        "-1 is L_Nasal": ["M", "N"],
        "+1 is R_Pause": ["SIL"],
        "-2 is LL_Vowel": ["AA", "IY"],
        "+2 is RR_M": ["M"],
    }


@pytest.mark.parametrize("line", ['QS "mixed" {m-*,*+n}', 'QS "open" {m-*', "nasal m n"])
def test_a_bad_question_is_refused_by_line(tmp_path, line):
    with pytest.raises(InputError, match=r"q\.hed:2: "):
        asked(tmp_path, f'QS "fine" {{m-*}}\n{line}\n')


def test_compounds_are_unions_and_intersections():
    found = compound_classes({"x": "ab", "y": "bc"})
    assert found == {"x": ("a", "b"), "y": ("b", "c"), "x and y": ("b",), "x or y": ("a", "b", "c")}


def test_random_classes_are_seeded_and_varied():
    phones = [f"p{i}" for i in range(30)]
    assert random_classes(phones) == random_classes(phones)
    assert len(set(map(frozenset, random_classes(phones).values()))) > 60


def test_clustering_groups_phones_that_sound_alike():
    frames = np.random.default_rng(0).normal([[50], [90], [0], [1], [20], [21]], size=(6, 99))
    classes = clustered_classes(SCHEME, powers(frames[..., None]).sum(axis=1))
    assert list(classes.values())[:2] in ([("AA", "IY"), ("M", "N")], [("M", "N"), ("AA", "IY")])


@pytest.mark.parametrize(
    ("class_share", "member_share", "expected"),
    [(0.5, 0.4, {"a", "d"}), (0.5, 0.9, {"a|b", "d"}), (0.9, 0.9, {"a|b", "c", "d"})],
)
def test_local_codebook_features_by_hand(class_share, member_share, expected):
    # Near 0, a and b (energies 0.16 and 0.09) share one direction and c (0.08) has another.
    means, weights = np.array([0, 1, 2, 50, 51, 52.0])[:, None], np.zeros((4, 6))
    weights[0, 0], weights[1, 0], weights[2, 1:3], weights[3, 4] = 0.4, 0.3, 0.2, 1
    found = local_codebook_classes(means, weights, "abcd", 3, class_share, member_share)
    assert found.keys() == expected


def test_ipa_phones_get_phonetic_classes():
    classes = phonetic_classes(phone_set(["aɪ", "yː", "ç", "ts", "tʃ", "t", "ŋ", "m", "ɛ"]))
    assert classes["nasal"] == ("m", "ŋ")
    assert classes["affricate"] == ("ts", "tʃ")
    assert classes["voiceless fricative"] == ("ç",)
    assert classes["ends close"] == ("aɪ", "yː")
