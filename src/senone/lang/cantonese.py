"""Cantonese words, as pycantonese parts and reads them."""

from collections.abc import Iterable

from senone.lang.chinese import ChineseWords
from senone.lang.jyutping import JYUTPING
from senone.runtime.extras import optional


class CantoneseWords(ChineseWords):
    """`ChineseWords` for Cantonese. Tones are dropped unless they are asked for."""

    romanisation, libraries = JYUTPING, "pycantonese"

    def read(self, characters: str) -> Iterable[tuple[str, str | None]]:
        """Each word in a run of `characters`, with its Jyutping if that is known."""
        return optional("pycantonese").characters_to_jyutping(characters)
