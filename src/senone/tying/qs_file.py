"""Reading HTK's question files, with lines such as ``QS "L_Nasal" {m-*,n-*}``.

Each pattern matches a label such as ``l-c+r``, or the full-context ``ll^l-c+r=rr``. The marks
around its phone show which neighbour it asks about.
"""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from senone.errors import InputError
from senone.files.text import read_lines
from senone.hmm.forest import Question
from senone.hmm.units import Attribute
from senone.lang.phones import FILLER_NAMES
from senone.tying.questions import distinct, question_of

log = logging.getLogger(__name__)

_QUESTION = re.compile(r"QS\s+([^{}]+)\{([^{}]*)\}\s*(?:(?:#|//).*)?", re.IGNORECASE)
_COMMENT_OR_OTHER_COMMAND = re.compile(r"#|//|;|[A-PR-Z][A-Z]\b")
_QUOTES = "\"'\u201c\u201d"
_PHONE = r"([^*^+=-]+)"
_PATTERN_OF_POSITION = {
    "-2": re.compile(rf"{_PHONE}\^\*"),
    "-1": re.compile(rf"(?:\*\^)?{_PHONE}-\*"),
    "+1": re.compile(rf"\*\+{_PHONE}(?:=\*)?"),
    "+2": re.compile(rf"\*={_PHONE}(?:[@/_]\*)?"),
    "0": re.compile(rf"\*-{_PHONE}\+\*"),  # each phone has its own trees, so these never split
}


def read_questions(path: Path, attributes: Sequence[Attribute]) -> list[Question]:
    """Read the questions of an HHEd script, passing over its other commands.

    Args:
        path: the file. Its phones match the lexicon's whatever their case.
        attributes: the scheme's. Questions about a position that it does not see are left out.

    Raises:
        InputError: if a line cannot be read, or no question is left.
    """
    index_of = {attribute.name: i for i, attribute in enumerate(attributes)}
    questions = []
    unknown_phones: set[str] = set()
    for number, line in read_lines(path):
        if _COMMENT_OR_OTHER_COMMAND.match(line):
            continue
        name, position, phones = _parse(path, number, line)
        if position not in index_of:
            continue
        known = attributes[index_of[position]].values
        spelling = FILLER_NAMES | {p.lower(): p for p in known} | {p: p for p in known}
        respelt = {phone: spelling.get(phone) or spelling.get(phone.lower()) for phone in phones}
        unknown_phones |= {phone for phone, ours in respelt.items() if not ours}
        members = [ours for ours in respelt.values() if ours]
        questions.append(question_of(attributes, index_of[position], f"is {name}", members))
    questions = distinct(questions)
    if not questions:
        remedy = 'Give lines such as QS "L_Nasal" {m-*,n-*}, with the lexicon\'s phones'
        raise InputError(path, "has no question about these units", remedy)
    if unknown_phones:
        listed = " ".join(sorted(unknown_phones))
        log.warning("%s names phones that the lexicon lacks: %s", path, listed)
    return questions


def _parse(path: Path, number: int, line: str) -> tuple[str, str, list[str]]:
    """A question's name, the position that it asks about, and its phones."""
    question = _QUESTION.fullmatch(line)
    if not question:
        remedy = 'Write it as QS "L_Nasal" {m-*,n-*}, or start it with #'
        raise InputError(path, "has a line that is not a question", remedy, number)
    name = question[1].strip(f"{_QUOTES} \t")
    patterns = re.findall(rf"[^\s,{_QUOTES}]+", question[2])
    for position, form in _PATTERN_OF_POSITION.items():
        phones = [match[1] for match in map(form.fullmatch, patterns) if match]
        if len(phones) == len(patterns):
            return name, position, phones
    remedy = "Use one of the forms p^*, p-*, *+p and *=p throughout a question"
    raise InputError(path, "has patterns that do not all ask about one context", remedy, number)
