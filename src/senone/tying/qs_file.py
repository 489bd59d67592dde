"""HTK's question files, with lines such as ``QS "L_Nasal" {m-*,n-*}``."""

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

_LINE = re.compile(r"QS\s+([^{}]+)\{([^{}]*)\}\s*(?:(?:#|//).*)?", re.IGNORECASE)
_OTHER_COMMAND = re.compile(r"#|//|;|[A-PR-Z][A-Z]\b")
_PHONE = r"([^*^+=-]+)"
# Full-context labels read ll^l-c+r=rr.
_PATTERNS = {
    "-2": re.compile(rf"{_PHONE}\^\*"),
    "-1": re.compile(rf"(?:\*\^)?{_PHONE}-\*"),
    "+1": re.compile(rf"\*\+{_PHONE}(?:=\*)?"),
    "+2": re.compile(rf"\*={_PHONE}(?:[@/_]\*)?"),
    "0": re.compile(rf"\*-{_PHONE}\+\*"),  # each phone has its own trees, so these never split
}


def read_questions(path: Path, attributes: Sequence[Attribute]) -> list[Question]:
    """The file's questions that the attributes can answer. Other HHEd commands are passed over."""
    index = {attribute.name: i for i, attribute in enumerate(attributes)}
    questions, strange = [], set()
    for number, line in read_lines(path):
        if _OTHER_COMMAND.match(line):
            continue
        name, side, phones = _parse(path, number, line)
        if side in index:
            known = attributes[index[side]].values
            spelling = FILLER_NAMES | {p.lower(): p for p in known} | {p: p for p in known}
            members = {p: spelling.get(p) or spelling.get(p.lower()) for p in phones}
            strange |= {phone for phone, member in members.items() if not member}
            found = filter(None, members.values())
            questions.append(question_of(attributes, index[side], f"is {name}", found))
    if not distinct(questions):
        remedy = 'Give lines such as QS "L_Nasal" {m-*,n-*}, with the lexicon\'s phones'
        raise InputError(path, "has no question about these units", remedy)
    if strange:
        log.warning("%s names phones that the lexicon lacks: %s", path, " ".join(sorted(strange)))
    return distinct(questions)


def _parse(path: Path, number: int, line: str) -> tuple[str, str, list[str]]:
    """A question's name, the context that it asks about, and its phones."""
    match = _LINE.fullmatch(line)
    if not match:
        remedy = 'Write it as QS "L_Nasal" {m-*,n-*}, or start it with #'
        raise InputError(path, "has a line that is not a question", remedy, number)
    patterns = re.findall(r"[^\s,\"'\u201c\u201d]+", match[2])
    for side, form in _PATTERNS.items():
        found = [form.fullmatch(pattern) for pattern in patterns]
        if all(found):
            return match[1].strip("\"'\u201c\u201d \t"), side, [one[1] for one in found if one]
    remedy = "Use one of the forms p^*, p-*, *+p and *=p throughout a question"
    raise InputError(path, "has patterns that do not all ask about one context", remedy, number)
