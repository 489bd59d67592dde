"""How numbers and symbols may be spoken, in the languages that num2words knows."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from itertools import product

from senone.errors import SenoneError

_MARKS = "& % + = @ $ € £ °".split()  # noqa: SIM905 (it lines up with the table below)
_SYMBOLS = {
    "en": "and,percent,plus,equals,at,dollars,euros,pounds,degrees",
    "de": "und,prozent,plus,gleich,at,dollar,euro,pfund,grad",
    "es": "y,por ciento,más,igual a,arroba,dólares,euros,libras,grados",
    "fr": "et,pour cent,plus,égale,arobase,dollars,euros,livres,degrés",
    "it": "e,per cento,più,uguale,chiocciola,dollari,euro,sterline,gradi",
    "nl": "en,procent,plus,is,apenstaartje,dollar,euro,pond,graden",
    "pt": "e,por cento,mais,igual a,arroba,dólares,euros,libras,graus",
}
SYMBOL = re.compile(f"[{re.escape(''.join(_MARKS))}]")
_PART = re.compile(
    rf"(?P<currency>[$€£])?(?P<digits>[0-9]+(?:[.,:][0-9]+)*)"
    rf"(?P<ending>(?:st|nd|rd|th|'?s|er|re|e|ème|º|ª)(?![^\W\d_]))?|{SYMBOL.pattern}|[^\W\d_]+(?:'\w+)*",
    re.IGNORECASE,
)
_DECIMAL_POINT = {"en", "ja", "ko", "th", "he", "zh"}  # the others write a decimal comma
_MOST_READINGS, _MOST_DIGITS = 8, 12
_TELLING_NUMBERS = (*range(1, 11), 20, 30)


def check_language(code: str) -> str:
    """num2words's name for the language `code`, such as ``en`` or ``pt_BR``. "" stays as it is."""
    from num2words import CONVERTER_CLASSES

    names = {name.lower(): name for name in CONVERTER_CLASSES}
    plain = code.lower().replace("-", "_")
    if name := names.get(plain) or names.get(plain.partition("_")[0]):
        return name
    if code:
        raise SenoneError(f"Numbers cannot be read in {code!r}. Give one of {', '.join(names)}.")
    return ""


def language_of(is_word: Callable[[str], object]) -> str:
    """The language of whose small numbers `is_word` accepts most, if it accepts a third; or ""."""
    scores = {
        code: sum(bool(is_word(word)) for word in words) for code, words in _small_numbers().items()
    }
    best = max(scores, key=lambda code: (scores[code], code == "en", -len(code)))
    return best if 3 * scores[best] >= len(_TELLING_NUMBERS) else ""


@lru_cache(maxsize=1 << 14)
def readings_of(token: str, language: str) -> tuple[str, ...]:
    """The ways to say a `token` with digits or symbols in a `language`, the likeliest first."""
    parts = [_readings_of_part(match, language) for match in _PART.finditer(token[:200])]
    if not all(parts):
        return ()
    # Only the first few parts vary, so that a long token has few readings.
    varied = product(*parts[:3], *(readings[:1] for readings in parts[3:]))
    return tuple(dict.fromkeys(" ".join(reading) for reading in varied))[:_MOST_READINGS]


@cache
def _small_numbers() -> dict[str, list[str]]:
    from num2words import CONVERTER_CLASSES

    return {code: [_spelt(n, code) for n in _TELLING_NUMBERS] for code in CONVERTER_CLASSES}


def _spelt(number: int | float, language: str, form: str = "cardinal") -> str:
    """In words, or "" if the language lacks that form."""
    from num2words import num2words

    with suppress(Exception):  # each language fails in its own ways
        words = str(num2words(number, lang=language, to=form)).replace(",", "")
        return words.replace("-", " ") if language.startswith("en") else words
    return ""


def _symbol(mark: str, language: str) -> list[str]:
    names = _SYMBOLS.get(language[:2])
    return [names.split(",")[_MARKS.index(mark)]] if names else []


def _readings_of_part(part: re.Match[str], language: str) -> list[str]:
    if not part["digits"]:
        return _symbol(part[0], language) if SYMBOL.fullmatch(part[0]) else [part[0]]
    digits, ending = part["digits"], (part["ending"] or "").lower()
    readings = _number(digits, language)
    if ending.endswith("s"):  # the 1990s
        readings = [re.sub("y$", "ie", reading) + "s" for reading in readings[:1]]
    elif ending and digits.isdecimal() and len(digits) <= _MOST_DIGITS:
        readings = [_spelt(int(digits), language, "ordinal")]
    if part["currency"]:
        units = _symbol(part["currency"], language)
        units = [unit.removesuffix("s") for unit in units] if digits == "1" else units
        whole, _, cents = digits.replace(",", ".").rpartition(".")
        readings = [f"{reading} {unit}" for unit in units for reading in readings]
        if units and whole.isdecimal() and len(cents) == 2:
            amount, rest = _number(whole, language)[0], _spelt(int(cents), language)
            readings[:0] = [f"{amount} {units[0]} {rest}", f"{amount} {rest}"]
    return [reading for reading in readings if reading]


def _number(digits: str, language: str) -> list[str]:
    """Digits that may have marks for thousands, for decimals or for the time of day."""
    point, thousands = ".," if language[:2] in _DECIMAL_POINT else ",."
    if re.fullmatch(rf"[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{point}\d+)?", digits):
        digits = digits.replace(thousands, "")
        if digits.isdecimal():
            return _whole_number(digits, language, may_be_year=False)
    if digits.isdecimal():
        return _whole_number(digits, language, may_be_year=True)
    first, mark, rest = re.split(r"([.,:])", digits, maxsplit=1)
    before = _number(first, language)[0]
    if mark == ":" and rest == "00":
        return [f"{before} o'clock", before] if language.startswith("en") else [before]
    after = _number(rest, language)
    if mark == ":" or not rest.isdecimal():
        return [f"{before} {reading}" for reading in after]
    name = "".join(_spelt(1.5, language).split()[1:-1])  # what the language calls the point
    return [f"{before} {name} {r}" for r in dict.fromkeys([_one_by_one(rest, language), after[0]])]


def _whole_number(digits: str, language: str, may_be_year: bool) -> list[str]:
    one_by_one = _one_by_one(digits, language)
    if len(digits) > _MOST_DIGITS:
        return [one_by_one]
    number = int(digits)
    readings = [_spelt(number, language)]
    if language.startswith("en"):
        readings.insert(0, readings[0].replace(" and ", " "))
        if readings[0].startswith(("one hundred", "one thousand", "one million")):
            readings.append("a" + readings[1].removeprefix("one"))
        if number > 100 and len(digits) == 3 and number % 100:
            readings.append(f"{_spelt(number // 100, 'en')} {_number(digits[1:], 'en')[0]}")
    if may_be_year and len(digits) == 4:
        readings.insert(0 if 1100 <= number < 2100 else 2, _spelt(number, language, "year"))
    readings.insert(0 if digits[0] == "0" else len(readings), one_by_one)
    if language.startswith("en") and "0" in digits:
        is_minutes = len(digits) == 2 and digits[0] == "0"
        readings.insert(0 if is_minutes else len(readings), one_by_one.replace("zero", "oh"))
    return list(dict.fromkeys(filter(None, readings))) or [""]


def _one_by_one(digits: str, language: str) -> str:
    return " ".join(_spelt(int(digit), language) for digit in digits)
