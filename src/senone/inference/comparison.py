"""Comparing two folders of alignments: reading their files, and pairing files and tiers."""

import json
import logging
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from senone.corpus.textgrid import read_tiers
from senone.corpus.utterance import Label
from senone.errors import InputError
from senone.files.text import read_lines, read_text
from senone.runtime.progress import counted
from senone.scoring.boundaries import Comparison

log = logging.getLogger(__name__)

_PAUSES = {"", "sil", "sp", "pau", "h#", "<sil>", "<eps>", "<p:>", "<s>", "</s>"}
_SUFFIXES = (".json", ".ctm", ".textgrid")  # of one recording's files, the latest here is read
_OUR_TIERS = ("words", "syllables", "phones")
_OTHER_NAMES = {"phones": ("phone", "mau"), "words": ("word", "ort-mau")}  # FAVE's and MAUS's
_STRESSED = re.compile(r"([A-Z]{2})[012]")

_Tiers = dict[str, list[Label]]
"""One kind of tier, by speaker or channel."""


def read_phone_map(path: Path) -> dict[str, str]:
    """Read the lines ``LABEL NEW`` at `path`. A label alone on its line becomes a pause."""
    mapping: dict[str, str] = {}
    for number, line in read_lines(path):
        label, *new = line.split()
        if len(new) > 1 or mapping.setdefault(_plain(label), "".join(new)) != "".join(new):
            remedy = "Give each label one line, with the one label that it counts as"
            raise InputError(path, f"maps {label!r} to more than one label", remedy, number)
    if not mapping:
        raise InputError(path, "maps no label", "Write lines of LABEL NEW")
    return mapping


def compare_folders(
    reference: Path, found: Path, tier: str = "phones", mapping: Mapping[str, str] | None = None
) -> tuple[Comparison, int]:
    """Compare the boundaries of the alignments that two folders share. What is left out is logged.

    Args:
        reference: A folder of TextGrid, CTM or JSON files, or one such file.
        found: The same, for the alignments to be judged.
        tier: Such as ``phones`` or ``words``.
        mapping: What `read_phone_map` gives. It applies to both sides.

    Returns:
        The comparison, and the number of files in it.
    """
    comparison, compared = Comparison(), 0
    for reference_file, found_file in _paired_files(reference, found, tier):
        expected, actual = _read(reference_file, tier), _read(found_file, tier)
        if len(expected) == len(actual) == 1:
            actual = dict(zip(expected, actual.values(), strict=True))
        if not expected or not expected.keys() <= actual.keys():
            lacking = found_file if expected else reference_file
            whose = "".join(f" for {name}" for name in sorted(expected.keys() - actual.keys())[:1])
            log.warning("%s has no tier of %s%s", lacking, tier, whose.removesuffix(" for "))
        for speaker, labels in expected.items():
            comparison.add(_speech(labels, mapping), _speech(actual.get(speaker, []), mapping))
        compared += bool(expected)
    if not comparison.boundaries:
        problem = f"has no {tier} to pair with those of {reference}"
        raise InputError(found, problem, "Name the tier that both have with --tier")
    return comparison, compared


def _paired_files(reference: Path, found: Path, tier: str) -> list[tuple[Path, Path]]:
    """Files pair by their paths within the folders, or else by names that each side has once."""
    expected, actual = _files(reference, tier), _files(found, tier)
    if reference.is_file() and found.is_file():
        return [(reference, found)]
    counts = [Counter(key.name for key in side) for side in (expected, actual)]
    by_name = {k.name: k for k in actual if counts[0][k.name] == counts[1][k.name] == 1}
    partners = {key: key if key in actual else by_name.get(key.name) for key in expected}
    pairs = [(expected[key], actual[other]) for key, other in partners.items() if other]
    if not pairs:
        problem = f"has no file that {reference} has, such as {next(iter(expected))}"
        raise InputError(found, problem, "Give two folders whose files have the same names")
    for alone, other in (
        ([expected[key] for key in expected if not partners[key]], found),
        ([actual[key] for key in sorted(actual.keys() - set(partners.values()))], reference),
    ):
        if alone:
            count = counted(len(alone), "file")
            log.warning("left out %s, such as %s, that %s lacks", count, alone[0], other)
    return pairs


def _files(root: Path, tier: str) -> dict[Path, Path]:
    """The alignment of each recording, by its path under `root` without a suffix."""
    if not root.exists():
        raise InputError(root, "is missing", "Check the path")
    paths, top = (sorted(root.rglob("*")), root) if root.is_dir() else ([root], root.parent)
    other_tiers = {f".{name}" for name in _OUR_TIERS if name != tier}
    files = {}
    for suffix in _SUFFIXES:
        for path in paths:
            key = path.relative_to(top).with_suffix("")
            if path.suffix.lower() != suffix or path.name.startswith(".") or not path.is_file():
                continue
            if suffix != ".ctm" or key.suffix not in other_tiers:
                files[key.with_name(key.name.removesuffix(f".{tier}"))] = path
    if not files:
        raise InputError(root, "holds no TextGrid, CTM or JSON file", "Check the path")
    return files


def _read(path: Path, tier: str) -> _Tiers:
    readers = {".textgrid": _of_textgrid, ".ctm": _of_ctm, ".json": _of_json}
    tiers: _Tiers = defaultdict(list)
    for speaker, label in readers[path.suffix.lower()](path, tier):
        tiers[speaker].append(label)
    return tiers


def _of_textgrid(path: Path, tier: str) -> Iterator[tuple[str, Label]]:
    wanted = {tier.casefold(), *_OTHER_NAMES.get(tier, ())}
    for name, labels in read_tiers(path).items():
        speaker, _, kind = name.rpartition(" - ")
        if {kind.strip().casefold(), name.casefold()} & wanted:
            yield from ((speaker, label) for label in labels)


def _of_ctm(path: Path, _tier: str) -> Iterator[tuple[str, Label]]:
    for number, line in read_lines(path):
        if not line.startswith(";;"):
            try:
                recording, channel, start, duration, name, *_ = line.split()
                label = _timed(float(start), float(start) + float(duration), name)
            except ValueError:
                remedy = "Write it as RECORDING CHANNEL START DURATION LABEL"
                raise InputError(path, "is not a CTM line", remedy, number) from None
            yield f"{recording} channel {channel}", label


def _of_json(path: Path, tier: str) -> Iterator[tuple[str, Label]]:
    try:
        for utterance in json.loads(read_text(path))["utterances"]:
            for item in utterance.get(tier, ()):
                label = _timed(float(item["start"]), float(item["end"]), str(item["text"]))
                yield str(utterance["speaker"]), label
    except (ValueError, KeyError, TypeError, AttributeError):
        remedy = "Give files that `senone align --format json` wrote"
        raise InputError(path, "is not an alignment", remedy) from None


def _timed(start: float, end: float, name: str) -> Label:
    if not math.isfinite(start + end):
        raise ValueError("a time is not a number")
    return Label(start, end, name)


def _speech(labels: Sequence[Label], mapping: Mapping[str, str] | None) -> list[Label]:
    """The labels in order, under their mapped names and without the pauses."""
    speech = []
    for label in sorted(labels, key=lambda label: label.start):
        name = _plain(label.name)
        name = _plain((mapping or {}).get(name, name))
        if name.casefold() not in _PAUSES:
            speech.append(Label(label.start, label.end, name))
    return speech


def _plain(name: str) -> str:
    """Without ARPAbet's stress digit, and in one Unicode form."""
    name = unicodedata.normalize("NFC", name.strip())
    return stressed[1] if (stressed := _STRESSED.fullmatch(name)) else name
