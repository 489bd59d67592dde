"""How phones that differ only in tone or stress share their HMMs."""

import pytest

from senone.hmm.units import LEFT, RIGHT, PhoneScheme, phone_set


def named(scheme, word):
    pieces = scheme.pieces([scheme.phones.index(phone) for phone in word.split()])
    edges = {LEFT: "<", RIGHT: ">"}
    return [
        " ".join(
            [scheme.roots[root].name]
            + [edges.get(v) or a.values[v] for a, v in zip(scheme.attributes, rest, strict=True)]
        )
        for root, *rest in pieces
    ]


@pytest.mark.parametrize(
    ("word", "pieces"),
    [
        ("AH0 B AH1", ["AH < B 0", "B AH0 AH1 none", "AH B > 1"]),
        ("F_a3 I_m F_a5", ["F_a < I_m 3", "I_m F_a3 F_a5 none", "F_a I_m > 5"]),
        ("m a˨˩˦ a˥", ["m < a˨˩˦ none", "a m a˥ ˨˩˦", "a a˨˩˦ > ˥"]),
    ],
)  # fmt: skip
def test_tones_share_a_root_and_become_an_attribute(word, pieces):
    scheme = PhoneScheme(phone_set(word.split()), left=1, right=1, share_tones=True)
    assert len(scheme.roots) == 4
    assert named(scheme, word) == pieces


def test_tones_share_each_half_of_a_demiphone():
    phones = phone_set(["AH0", "AH1", "B"])
    scheme = PhoneScheme(phones, left=1, right=1, halves=True, share_tones=True)
    assert named(scheme, "B AH1") == [
        "B:left < # none", "B:right # AH1 none", "AH:left B # 1", "AH:right # > 1",
    ]  # fmt: skip
