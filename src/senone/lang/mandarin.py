"""Mandarin words, as jieba parts them and pypinyin reads them.

A character may have several readings, and its word nearly always decides among them: 行 is hang2
in 银行 and xing2 in 行走. So each word is read as a whole, and alone. That gives it one reading
wherever it stands, with the tones of the dictionary: no tone changes before another.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from senone.lang.cantonese import CantoneseWords
from senone.lang.chinese import ChineseWords
from senone.lang.initials_finals import is_final
from senone.lang.lexicon import Lexicon
from senone.lang.pinyin import PINYIN, is_mandarin
from senone.lang.tones import tone_of

# Hums such as 嗯 are spelt without a vowel. The nearest syllable that has one stands for them.
_HUM = re.compile(r"(h?)(?:ng|n|m)(\d)")


class MandarinWords(ChineseWords):
    """`ChineseWords` for Mandarin. Tones are kept unless they are declined."""

    romanisation, libraries = PINYIN, "jieba and pypinyin"

    def __init__(self, given: Lexicon | None, tones: bool = True) -> None:
        super().__init__(given, tones)

    def read(self, characters: str) -> Iterable[tuple[str, str | None]]:
        """Each word in a run of `characters`, with its pinyin if that is known."""
        # jieba's guesses at words that it does not know are mostly names, each said only once.
        import rjieba

        words = rjieba.cut(characters, False)
        return [(word, _pinyin_of(word)) for word in words]


def words_of_lexicon(lexicon: Lexicon) -> ChineseWords | None:
    """What parts text into the words of a `lexicon`, if that is in Initials and Finals."""
    if not any(map(is_final, lexicon.phones)):
        return None
    # Syllables may have their tones as words, even where the phones have none.
    tones = any(map(tone_of, [*lexicon.phones, *lexicon.entries]))
    return (MandarinWords if is_mandarin(lexicon.phones) else CantoneseWords)(lexicon, tones)


@lru_cache(maxsize=1 << 16)
def _pinyin_of(word: str) -> str | None:
    import pypinyin

    syllables = pypinyin.lazy_pinyin(
        word, pypinyin.Style.TONE3, errors="ignore", neutral_tone_with_five=True
    )
    if len(syllables) != len(word):
        return None
    hums = ((syllable, _HUM.fullmatch(syllable)) for syllable in syllables)
    return " ".join(hum.expand(r"\1en\2") if hum else syllable for syllable, hum in hums)
