"""Praat's TextGrids, through praatio."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from senone.corpus.utterance import Label, Seconds
from senone.errors import InputError
from senone.files.text import read_text


def read_tiers(path: Path) -> dict[str, list[Label]]:
    """The interval tiers, without their empty intervals."""
    from praatio.utilities import textgrid_io

    text = read_text(path)
    try:
        if "ooTextFile" not in text[:200]:
            raise ValueError("it does not open as one")
        parsed = textgrid_io.parseTextgridStr(text, includeEmptyIntervals=False)
        tiers: dict[str, list[Label]] = {}
        for tier in (tier for tier in parsed["tiers"] if tier["class"] == "IntervalTier"):
            labels = (Label(float(start), float(end), name) for start, end, name in tier["entries"])
            tiers.setdefault(tier["name"], []).extend(labels)
    except Exception as error:  # praatio fails in many ways
        problem = f"is not a TextGrid that can be read ({error})"
        raise InputError(path, problem, "Open it in Praat, and save it as a text file") from None
    return tiers


def textgrid_text(tiers: Mapping[str, Sequence[Label]], duration: Seconds) -> str:
    """In Praat's long form. Each tier's labels must not overlap."""
    from praatio import textgrid

    grid = textgrid.Textgrid(0, duration)
    for name, labels in tiers.items():
        entries = [
            (label.start, label.end, label.name) for label in labels if label.end > label.start
        ]
        grid.addTier(textgrid.IntervalTier(name, entries, 0, duration))
    with tempfile.TemporaryDirectory() as folder:
        grid.save(f"{folder}/grid", "long_textgrid", includeBlankSpaces=True)
        return Path(folder, "grid").read_text("utf-8")
