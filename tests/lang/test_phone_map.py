import pytest
from hypothesis import given
from hypothesis import strategies as st

from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.notations import read_phones
from senone.lang.phone_map import map_phones, neighbours

ENGLISH = """SIL SPN AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K L M N NG OW OY P R S SH
    T TH UH UW V W Y Z ZH""".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("notation", "expected"),
    [
        ("IPA", "t͡ʃʰ=CH ɲ=NG q=K ɸ=F iː=IY ɛ̃=EH aɪ=AY t͡s=CH k͡p=K+P d̪=D ʂ=SH ɓ=B ɾ=R"),
        ("SAMPA", "S=SH tS=CH @=AH N=NG E=EH p_h=P i:=IY m=M"),
        ("letters", "a=AA i=IY u=UW m=M ñ=N x=K+S y=Y f=F"),
        ("letters", "а=AA ш=SH ч=CH ж=ZH м=M у=UW щ=SH+CH"),
        ("pinyin", "zh=JH x=SH ang1=AA+NG ai4=AY m=M u3=UW f=F"),
        ("Jyutping", "F_aam=AA+M I_gw=G+W I_s=S F_i=IY I_ng=NG"),
        ("ARPAbet", "aa1=AA ax=AH zh=ZH el=L iy0=IY dh=DH"),
    ],
)
def test_each_notation_finds_its_english_phones(notation, expected):
    wanted = {phone: tuple(to.split("+")) for phone, to in (p.split("=") for p in expected.split())}
    found = map_phones(list(wanted), ENGLISH)
    assert (found.notation, found.targets) == (notation, wanted)


def test_a_models_own_phones_stay_even_if_they_are_codes():
    codes = [f"p{n}" for n in range(30)]
    assert map_phones(codes[:5], codes).targets == {code: (code,) for code in codes[:5]}
    assert map_phones(codes, ENGLISH) is None


def test_a_lexicon_is_respelt():
    lexicon = Lexicon({"kpu": (Pronunciation(("k͡p", "ɯ"), 0.5),)})
    respelt = map_phones(lexicon.phones, ENGLISH).respelt(lexicon)
    assert respelt.entries == {"kpu": (Pronunciation(("K", "P", "UW"), 0.5),)}


def test_neighbours_share_the_manner():
    sounds = read_phones(ENGLISH).sounds
    others = [phone for phone in ENGLISH if phone not in ("ZH", "NG")]
    assert set(neighbours("ZH", others, sounds)[:2]) <= {"Z", "SH", "JH"}
    assert neighbours("NG", others, sounds)[0] == "N"


@given(st.lists(st.text(min_size=1, max_size=3) | st.sampled_from("aeiptkʃŋ"), unique=True))
def test_any_phones_are_all_mapped_or_refused(phones):
    if found := map_phones(phones, ENGLISH):
        assert found.targets.keys() == set(phones)
        assert all(to and set(to) <= set(ENGLISH) for to in found.targets.values())
