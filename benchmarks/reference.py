"""Write the reference pages from the code's own docstrings: ``python -m benchmarks.reference``."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import senone
from senone import pipeline
from senone.experiment.settings import flatten, has_fields, show
from senone.pipeline.recipe import built_in_recipes

DOCS = Path(__file__).parents[1] / "docs"

_ORIGIN = "`python -m benchmarks.reference` writes this page from the code."
_ENTRY = re.compile(r"^    (\w[\w, ]*): (.*(?:\n        .*)*)", re.M)
# Settings that no stage's function takes under their own name.
_ELSEWHERE = {
    "from": "The trained model to start from: `english`, a file or a stage.",
    "features_from": "`audio`, or Kaldi's or HTK's files of features.",
    "lm_text": "See [language models](language-models.md#language-models).",
    "rescoring_lm": "As `lm`, for a stage that rescores lattices.",
    "write_arpa": "Write even a large estimated model as `lm.arpa`.",
}


def pages() -> dict[Path, str]:
    """The text of each page, by its file."""
    return {DOCS / "settings.md": "\n".join(_settings()), DOCS / "api.md": "\n".join(_api())}


def _described(thing: Any) -> dict[str, str]:
    """What a docstring says of each argument or attribute, as one line of Markdown."""
    owners = reversed(thing.__mro__) if isinstance(thing, type) else [thing]
    found = (match for owner in owners for match in _ENTRY.findall(inspect.getdoc(owner) or ""))
    return {name: _line(text) for names, text in found for name in names.split(", ")}


def _line(text: str) -> str:
    text = " ".join(text.split()).replace("``", "`").replace("|", "\\|")
    return text[:1].upper() + text[1:]


def _settings() -> Iterator[str]:
    sections: dict[tuple[str, type], Any] = {}
    for name in built_in_recipes():
        for step in (step for stage in pipeline.built_in(name).stages for step in stage.steps):
            sections |= {(key, type(value)): value for key, value in step.settings.items()}
    stages = (getattr(pipeline, name) for name in (*pipeline.__all__, "lang"))  # the last stands
    arguments = {k: v for f in stages if inspect.isfunction(f) for k, v in _described(f).items()}
    yield f"# Every setting\n\n{_ORIGIN}"
    yield "A [recipe](recipes.md#settings) may differ from these defaults.\n"
    yield "## Single keys\n\n| key | meaning |\n|---|---|"
    for name in sorted({name for (name, _), value in sections.items() if not has_fields(value)}):
        yield f"| `{name}` | {(arguments | _ELSEWHERE)[name]} |"
    for (name, kind), section in sorted(sections.items(), key=lambda item: item[0][0]):
        if not has_fields(section):
            continue
        if kind.__name__.startswith("_"):
            yield f"\n## `{name}`\n\nThe keys of `decoding`, for recognising {name}."
            continue
        yield f"\n## `{name}`\n\n{_line((inspect.getdoc(kind) or '').partition(chr(10) * 2)[0])}\n"
        yield "| key | default | meaning |\n|---|---|---|"
        meanings = _described(kind)
        for key, value in flatten({name: kind()}).items():
            yield f"| `{key}` | {show(value)} | {meanings[key.partition('.')[2]]} |"
    yield ""


def _api() -> Iterator[str]:
    yield f"# The Python API\n\n{_ORIGIN}"
    yield "The classes of settings are under [every setting](settings.md).\n"
    for module in senone, pipeline:
        yield f"## `{module.__name__}`\n"
        yield from _members(module)


def _members(module: ModuleType) -> Iterator[str]:
    for name in sorted(module.__all__, key=str.lower):
        thing = getattr(module, name)
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        if (
            module is pipeline
            and fields
            and all(f.default is not dataclasses.MISSING for f in fields)
        ):
            continue  # a class of settings
        yield _entry(name, thing)
        for member, value in vars(thing).items() if isinstance(thing, type) else ():
            value = getattr(value, "fget", getattr(value, "func", value))
            if inspect.isfunction(value) and not member.startswith("_"):
                yield _entry(f"{name}.{member}", value)


def _entry(name: str, thing: Any) -> str:
    if inspect.isfunction(thing):
        names = [
            each
            for each in inspect.signature(thing).parameters
            if each != "self" and each[0] != "_"
        ]
        name += f"({', '.join(names)})" if names else ""
    return f"### `{name}`\n\n```text\n{inspect.getdoc(thing)}\n```\n"


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
