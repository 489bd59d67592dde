"""Guessing the legacy code page of text that is not Unicode.

Each candidate decodes the text, and the result is scored as each language that uses the code page.
The score is the log probability of its characters, under a unigram model in which a language's
letters follow Zipf's law, and under a few rules of spelling: a Cyrillic letter does not touch a
Latin one, nor does a capital follow a small letter. A general detector needs a page of text to
tell GB18030 from Korean, and transcripts are often a few words.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

# Each language's letters beyond ASCII, roughly the commonest first.
_WESTERN = (
    *("éàèêçôîùûâïëœü", "óíáéñúü¿¡", "üäöß", "ãçéáíóêõúâôà", "àèùòéì", "äåöé", "åøæé"),
    *("ëéïèöü", "éàóèíòçúïü·", "ðáíþóæöúéý"),
)
_CENTRAL = ("íáěýéčřžšůúňťďó", "áíýčžšéúľťňôóďäĺŕ", "łęążóśćńź", "éáöőóüíúű", "čšžćđ", "ăîşţâ")
_CYRILLIC = ("оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё", "оаниівтерсклудмпязьбгчхцїжйюєшщфґ")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1251": _CYRILLIC,
    "cp1254": ("ıüşçğöâİ",),
    "cp1257": ("šėųįžūąčę", "āēīšūņļžķģč", "äõüöšž"),
    "cp1253": ("αοιετνσρηπκυμλςίόάέδγωήύχθφώβξζψϊ",),
    "cp1255": ("יוהלארתמבשנעםדכחקפסןגצטזךףץ",),
    "cp1256": ("اليمونرتبةعدسفهكقأحجشطصىخإزذثضغئءظؤآ", "ايردنهومتبسلكشزفگعخقجآپحطصچغضظذثژ"),
    "cp874": ("านร่อกเง้มยลวัีดทสติะปบคหแพขจใไชื์็ูุึำโถผศซณธญษภฟ๊๋ฉฐฝฮ",),
    "iso8859-2": _CENTRAL,
    "koi8-r": _CYRILLIC,
    "cp866": _CYRILLIC,
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
}
# For each two-byte code page: its commonest characters; and the first and last codes of those that
# its standard lists as in everyday use, with their number.
_IDEOGRAPHS = {
    "gb18030": (
        "的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也你对生能而子那得于着下自之"
        "年过发后作里用道行所然家种事成方多经么去法学如都同现当没动面起看定天分还进好小部其些主样"
        "理心她本前开但因只从想实日三二十四五六七八九今很吃请谢吗",
        (b"\xb0\xa1", b"\xd7\xf9", 3755),
    ),
    "big5hkscs": (
        "的一是不了在人有我他這個們中來上大為和國地到以說時要就出會可也你對生能而子那得於著下自之"
        "年過發後作裡用道行所然家種事成方多經麼去法學如都同現當沒動面起看定天分還進好小部其些主樣"
        "理心她本前開但因只從想實日三二十今很請謝嗎係唔佢嘅咗哋喺嚟啲冇",
        (b"\xa4\x40", b"\xc6\x7e", 5401),
    ),
    "cp949": (
        "이다는의에을하가고지를은한로서기사도리자어시나대아인수있그해정요니습것들게으일라안세만면",
        (b"\xb0\xa1", b"\xc8\xfe", 2350),
    ),
    "cp932": (
        "のいにたはをとてしかなでがるすんうまもっれらこくりあきだけさおよそちつわせーンスト日人一",
        (b"\x82\x9f", b"\x98\x72", 3200),
    ),
    "euc-jp": (
        "のいにたはをとてしかなでがるすんうまもっれらこくりあきだけさおよそちつわせーンスト日人一",
        (b"\xa4\xa1", b"\xcf\xd3", 3200),
    ),
}
_PUNCTUATION = "’“”‘–—…«»„\xa0°€£"
_WIDE_PUNCTUATION = "，。、？！：；“”‘’「」『』（）《》…—·\u3000"
# The log prior of each code page, where it is not _USUAL.
_PRIORS = {
    "cp1252": 0.0,
    **dict.fromkeys(("iso8859-2", "koi8-r", "cp866", "cp850", "euc-jp"), -5.0),
}
_USUAL = -3.0
# Log probabilities of an ASCII character, a mark, a foreign character and a broken rule.
_ASCII, _MARK, _FOREIGN, _MISSPELT = -3.0, -5.0, -14.0, -6.0
_DECISIVE = 4.0  # the lead in log probability that settles a guess
_MAX_FOREIGN = 0.15  # the share of foreign characters above which no guess is trusted
_SAMPLE_WORDS, _SAMPLE_BYTES = 400, 60  # distinct words are scored, each up to this length
_SHOWN = 4


class Guess(NamedTuple):
    """The code pages that fit, the likeliest first, each with a line as it reads in it.

    `is_sure` says that the first is far likelier than any that reads the text in another way.
    """

    candidates: dict[str, str]
    is_sure: bool

    @property
    def best(self) -> str:
        """The likeliest code page."""
        return next(iter(self.candidates))

    def choices(self) -> str:
        """The candidates as a phrase, each with its option and its sample."""
        return "; ".join(
            f"`--encoding {name}` gives {line!r}" for name, line in self.candidates.items()
        )


def guess_code_page(lines: Iterable[bytes]) -> Guess:
    """Guess the code page of some `lines`, of which those in plain ASCII are no evidence."""
    lines = list(dict.fromkeys(line for line in lines if not line.isascii()))
    # No code page here uses a space or a comma as the second byte of a character.
    words = list(
        dict.fromkeys(w for line in lines for w in re.split(rb"[\s,]", line) if not w.isascii())
    )
    words = list(islice(words, 0, None, len(words) // _SAMPLE_WORDS + 1))
    whole = b"\n".join(lines)
    scored = []
    for name in (*_ALPHABETS, *_IDEOGRAPHS):
        try:
            text = whole.decode(name)
        except UnicodeDecodeError:
            continue
        sample = [word[:_SAMPLE_BYTES].decode(name, "ignore") for word in words]
        score, foreign = max(_score(sample, name, language) for language in _languages(name))
        scored.append((score + _PRIORS.get(name, _USUAL), foreign, name, text))
    scored.sort(key=lambda row: -row[0])
    # Code pages that read the text alike are one candidate. mac-roman reads any bytes at all.
    distinct = list({row[3]: row for row in reversed(scored)}.values())
    distinct.sort(key=lambda row: -row[0])
    (score, foreign, _, _), rivals = distinct[0], distinct[1:]
    is_sure = foreign <= _MAX_FOREIGN and all(score - rival[0] >= _DECISIVE for rival in rivals)
    shown = distinct[: 1 if is_sure else _SHOWN]
    readings = zip(*(text.split("\n") for *_, text in shown), strict=True)
    telling = max(islice(readings, 200), key=lambda versions: len(set(versions)))
    return Guess(
        {row[2]: _excerpt(line) for row, line in zip(shown, telling, strict=True)}, is_sure
    )


def _excerpt(line: str) -> str:
    """The part of a line around its first character that is not ASCII."""
    first = next((index for index, char in enumerate(line) if not char.isascii()), 0)
    return " ".join(line[max(0, first - 15) : first + 25].split())


@cache
def _languages(code_page: str) -> list[dict[str, float]]:
    """For each language of a code page, the log probability of its commonest characters."""
    if code_page in _IDEOGRAPHS:
        common = _IDEOGRAPHS[code_page][0]
        marks = dict.fromkeys(_WIDE_PUNCTUATION, _MARK)
        return [marks | dict.fromkeys(common, math.log(0.4 / len(common)))]
    languages = []
    for letters in _ALPHABETS[code_page]:
        total = sum(1 / (rank + 3) for rank in range(len(letters)))
        share = 0.15 if _is_latin(letters[0]) else 1.0  # the rest of a Latin text is ASCII
        small = {char: math.log(share / (rank + 3) / total) for rank, char in enumerate(letters)}
        capital = {char.upper(): value - 1.5 for char, value in small.items()}
        languages.append(dict.fromkeys(_PUNCTUATION, _MARK) | capital | small)
    return languages


def _score(words: list[str], code_page: str, language: dict[str, float]) -> tuple[float, float]:
    """The log probability of `words`, and the share of their characters foreign to `language`."""
    total, foreign, beyond_ascii = 0.0, 0, 0
    for word in words:
        for char in word:
            if char.isascii():
                total += _ASCII
                continue
            value = language.get(char) or _everyday(char, code_page)
            total, foreign, beyond_ascii = (
                total + value,
                foreign + (value == _FOREIGN),
                beyond_ascii + 1,
            )
        total += _MISSPELT * _broken_rules(word)
    return total, foreign / max(beyond_ascii, 1)


@cache
def _everyday(char: str, code_page: str) -> float:
    """The log probability of a character that is not among a language's commonest."""
    if code_page in _IDEOGRAPHS:
        first, last, count = _IDEOGRAPHS[code_page][1]
        code = char.encode(code_page, "ignore")
        is_extension = code_page in ("gb18030", "cp949") and code[1:] < b"\xa1"
        if first <= code <= last and not is_extension:
            return math.log(0.55 / count)
    return _FOREIGN


def _broken_rules_of_pair(before: str, after: str) -> int:
    are_letters = all(unicodedata.category(char)[0] in "LM" for char in (before, after))
    if not are_letters or (before + after).isascii():
        return 0
    return (_is_latin(before) != _is_latin(after)) + (before.islower() and after.isupper())


def _broken_rules(word: str) -> int:
    """Changes of script or of case within a word, marks inside it, and runs of accented letters."""
    inner_marks = re.findall(r"(?<=\w)[“”‘«»„°€£](?=[A-Za-z])|[\xc0-\u024f]{3}", word)
    return len(inner_marks) + sum(_broken_rules_of_pair(*pair) for pair in pairwise(word))


def _is_latin(letter: str) -> bool:
    return letter < "\u0250"
