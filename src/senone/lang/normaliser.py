"""The one text normaliser: from a transcript's tokens, as typed, to a lexicon's words.

Training, aligning and scoring all come here. A token that the lexicon has is never changed. For any
other, these are tried in turn:

1. In brackets, it is a noise (`lang.noises`).
2. Without its punctuation, and in any letter case, the lexicon may have it.
3. With digits or symbols, it is spoken as words if the language is known (`lang.numbers`).
4. In a script without spaces, it is split into the lexicon's words.
5. It is split at hyphens, or at a clitic's apostrophe, if the lexicon has the parts.

What is left stays as an unknown word. Each word keeps what was typed for it.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from senone.lang.noises import BRACKETED, JOINER, kind_of
from senone.lang.numbers import SYMBOL, language_of, readings_of

# Punctuation that is inside no word: long dashes, the ellipsis, and the stops of Chinese.
_BREAKS = re.compile(r"(--+|[\u2014\u2015\u2026\u3001\u3002\uff01\uff0c\uff1a\uff1b\uff1f]+)")
# Punctuation that may be inside a word, or may join two, as in "and/or".
_JOINERS = re.compile(r"[-/,;:.\u2010-\u2015\u2026]+")
# Thai, Lao, Tibetan, Burmese and Khmer; and kana and Chinese characters.
_UNSPACED = (
    "\u0e00-\u109f\u1780-\u17ff"
    "\u3005-\u3007\u3040-\u30fa\u30fc-\u9fff\uf900-\ufaff\U00020000-\U000323af"
)
UNSPACED_RUN = re.compile(f"([{_UNSPACED}]+)")
_LONGEST_WORD = 16  # characters, in a script without spaces


class Word(NamedTuple):
    """One word of a transcript.

    Attributes:
        text: In the lexicon's spelling. If there are `readings`, it names them all.
        typed: What was typed for it, punctuation and all; or "" if the word before has that.
        readings: If it can be spoken in several ways, the words of each, the likeliest first.
    """

    text: str
    typed: str
    readings: tuple[tuple[str, ...], ...] = ()

    @property
    def likeliest(self) -> tuple[str, ...]:
        """The words that it stands for when no audio is there to choose."""
        return self.readings[0] if self.readings else (self.text,)


def lower_case(text: str, is_turkish: bool = False) -> str:
    """`text` in small letters. İ becomes a plain i, and if the text `is_turkish`, I becomes ı."""
    return (text.replace("I", "ı") if is_turkish else text).replace("İ", "i").lower()


class Normaliser:
    """Puts transcripts into the spelling of some `entries`, whose `language` may be ""."""

    def __init__(self, entries: Collection[str], language: str = "") -> None:
        self._entries, self._given_language = entries, language

    @cached_property
    def language(self) -> str:
        """The one that was given, or else the one whose numbers the lexicon has, or else ""."""
        return self._given_language or language_of(self.spelling)

    def spelling(self, token: str) -> str | None:
        """The word that equals `token`, or else equals it but for letter case, or else None."""
        if token in self._entries:
            return token
        found = self._by_folded_case.get(lower_case(token).casefold())
        return found or self._by_folded_case.get(lower_case(token, is_turkish=True).casefold())

    def words(self, tokens: Iterable[str]) -> list[Word]:
        """The words of one transcript's `tokens`. Bare punctuation joins what was typed before."""
        words: list[Word] = []
        opening = ""  # punctuation that waits for the first word
        for token, found in self._by_token(" ".join(tokens)):
            if found:
                words += found[0]._replace(typed=opening + found[0].typed), *found[1:]
                opening = ""
            elif words:
                _append_typed(words, token)
            else:
                opening += token.strip()
        return words

    def plain(self, tokens: Iterable[str]) -> tuple[str, ...]:
        """The likeliest words of one transcript's `tokens`."""
        tokens = tuple(tokens)
        if not self._longest_phrase and all(token in self._entries for token in tokens):
            return tokens
        return tuple(text for word in self.words(tokens) for text in word.likeliest)

    @cached_property
    def _by_folded_case(self) -> dict[str, str]:
        # Of entries that differ only in case, the lower-case one is the common word. It sorts last.
        return {lower_case(word).casefold(): word for word in sorted(self._entries)}

    @cached_property
    def _longest_phrase(self) -> int:
        """The most spaces in any entry."""
        return max((word.count(JOINER) for word in self._entries if JOINER in word), default=0)

    @cached_property
    def _is_in_capitals(self) -> bool:
        return 2 * sum(word.isupper() for word in self._entries) > len(self._entries)

    def _unknown(self, text: str) -> str:
        """In the letter case that most of the entries have."""
        return (
            text.upper() if self._is_in_capitals else lower_case(text, self._given_language == "tr")
        )

    def _by_token(self, text: str) -> Iterator[tuple[str, list[Word]]]:
        """Each token, with any space before it, and its words."""
        parts = BRACKETED.split(text)
        for is_bracketed, part in ((i % 2, part) for i, part in enumerate(parts)):
            if is_bracketed and kind_of(part) != "speech":
                yield part, [self._bracketed(part)]
                continue
            tokens, start = re.findall(r"\s*\S+", part), 0
            while start < len(tokens):
                size, found = self._phrase(tokens, start)
                yield tokens[start], found or self._token(tokens[start].strip())
                start += size

    def _phrase(self, tokens: Sequence[str], start: int) -> tuple[int, list[Word]]:
        """The number of tokens in the longest entry of several words that starts here; and it."""
        for size in range(min(self._longest_phrase + 1, len(tokens) - start), 1, -1):
            typed = "".join(tokens[start : start + size]).strip()
            if word := self._unpunctuated(JOINER.join(typed.split()))[0]:
                return size, [Word(word, typed)]
        return 1, []

    def _bracketed(self, typed: str) -> Word:
        label, kind = JOINER.join(typed.split()), kind_of(typed)
        is_tag = typed[0] in "<[+" and JOINER not in label  # such as <unk>, which lexicons list
        noise = self.spelling(label) or (self._unknown(label) if is_tag else label)
        spoken = (
            () if kind == "noise" or noise in self._entries else self.plain(typed[1:-1].split())
        )
        if not spoken:
            return Word(noise, typed)
        return _with_readings([(noise,), spoken][:: 1 if kind == "likely noise" else -1], typed)

    def _token(self, token: str) -> list[Word]:
        word, bare = self._unpunctuated(token)
        if word:
            return [Word(word, token)]
        if len(clauses := _BREAKS.split(token)) > 1:
            return self._of_parts(clauses)
        if len(runs := UNSPACED_RUN.split(token)) > 1:
            return self._of_parts(runs)
        if re.search("[0-9]", bare) or SYMBOL.search(token):
            spoken = readings_of(token, self.language) if self.language else ()
            if readings := [self.plain(reading.split()) for reading in spoken]:
                readings.sort(key=lambda words: not all(w in self._entries for w in words))
                if len(readings) > 1:
                    return [_with_readings(readings, token)]
                return _sharing(readings[0], token)
            bare = bare or "".join(SYMBOL.findall(token))
        if not bare:
            return []
        return _sharing(self._at_joints(bare) or [self._unknown(bare)], token)

    def _unpunctuated(self, token: str) -> tuple[str | None, str]:
        """The token's entry if it has one, and the token without the punctuation around it."""
        if word := self.spelling(token):
            return word, token
        letters = [i for i, char in enumerate(token) if unicodedata.category(char)[0] != "P"]
        if not letters:
            return None, ""
        start, end = letters[0], letters[-1] + 1
        if not SYMBOL.search(token[:start] + token[end:]):
            # The mark on either side of a word may belong to it, as in "'em" and "mr.".
            for marks_before, marks_after in ((1, 1), (1, 0), (0, 1), (0, 0)):
                if word := self.spelling(token[max(start - marks_before, 0) : end + marks_after]):
                    return word, word
        return None, token[start:end]

    def _of_parts(self, parts: Sequence[str]) -> list[Word]:
        """The words of a token that was split, where every other part is what it was split at."""
        words: list[Word] = []
        waiting = ""
        for index, part in enumerate(parts):
            if index % 2 == 0:
                found = self._token(part) if part else []
            else:
                found = self._of_run(part) if UNSPACED_RUN.fullmatch(part) else []
            if found:
                words += found[0]._replace(typed=waiting + found[0].typed), *found[1:]
                waiting = ""
            elif words:
                _append_typed(words, part)
            else:
                waiting += part
        return words

    def _of_run(self, run: str) -> list[Word]:
        """Split text with no spaces: into the fewest unknown characters, then the fewest words."""
        best = [(0, 0, 0)]  # for each end: unknown characters, words, and where the last starts
        for end in range(1, len(run) + 1):
            options = [(best[-1][0] + 1, best[-1][1] + 1, end - 1)]
            options += (
                (best[start][0], best[start][1] + 1, start)
                for start in range(max(end - _LONGEST_WORD, 0), end)
                if run[start:end] in self._entries
            )
            best.append(min(options))
        pieces, end = list[str](), len(run)
        while end:
            piece, end = run[best[end][2] : end], best[end][2]
            # Unknown letters that stand together are one word. A Chinese character is one alone.
            are_unknown = pieces and not any(map(self.spelling, (piece, pieces[-1])))
            if are_unknown and max(piece, pieces[-1]) < "\u3400":
                piece += pieces.pop()
            pieces.append(piece)
        return [Word(piece, piece) for piece in reversed(pieces)]

    def _at_joints(self, bare: str) -> list[str]:
        """The parts of a word with hyphens or clitics, if the lexicon allows it to be split."""
        pieces = _JOINERS.split(bare)
        if len(pieces) > 1:
            parts = [
                [word]
                if (word := self.spelling(piece) or self.spelling(f"-{piece}"))
                else self._at_joints(piece)
                for piece in pieces
            ]
            if all(parts):
                return [word for part in parts for word in part]
        if "'" not in bare:
            return []
        # In English, what looks like a clitic is in lexicons as a letter's name or as O'.
        head, _, rest = bare.partition("'")
        if clitic := self.spelling(f"{head}'"):
            known = [word] if (word := self.spelling(rest)) else self._at_joints(rest)
            if known or not self.language.startswith("en"):
                return [clitic, *(known or [self._unknown(rest)])]
        stem, _, tail = bare.rpartition("'")
        clitic, word = self.spelling(f"'{tail}"), self.spelling(stem)
        return [word, clitic] if word and clitic and self._sounds_as_clitic(clitic) else []

    def _sounds_as_clitic(self, clitic: str) -> bool:
        """CMUdict has 's only as the name of the letter."""
        return clitic.lower() != "'s" or len(self._entries) < 100_000


def _append_typed(words: list[Word], text: str) -> None:
    """Add `text` to the last of the words that has what was typed."""
    last = next(i for i in reversed(range(len(words))) if words[i].typed)
    words[last] = words[last]._replace(typed=words[last].typed + text)


def _sharing(texts: Sequence[str], typed: str) -> list[Word]:
    return [Word(text, "" if index else typed) for index, text in enumerate(texts)]


def _with_readings(readings: Sequence[tuple[str, ...]], typed: str) -> Word:
    distinct = tuple(dict.fromkeys(readings))
    return Word(" | ".join(map(" ".join, distinct)), typed, distinct)
