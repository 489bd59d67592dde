"""Reading and writing Praat's TextGrids, through praatio."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from senone.corpus.utterance import Label, Seconds
from senone.errors import InputError
from senone.files.text import read_text


def read_tiers(path: Path) -> dict[str, list[Label]]:
    """Read the interval tiers of the TextGrid at `path` by name, without their empty intervals.

    Point tiers are left out, and tiers that share a name are joined.
    """
    from praatio.utilities import textgrid_io

    text = read_text(path)
    tiers: dict[str, list[Label]] = {}
    try:
        if "ooTextFile" not in text[:200]:
            raise ValueError("it does not open as one")
        for tier in textgrid_io.parseTextgridStr(text, includeEmptyIntervals=False)["tiers"]:
            if tier["class"] == "IntervalTier":
                labels = tiers.setdefault(tier["name"], [])
                for start, end, name in tier["entries"]:
                    labels.append(Label(float(start), float(end), name))
    except Exception as error:  # praatio fails in many ways
        problem = f"is not a TextGrid that can be read ({error})"
        raise InputError(path, problem, "Open it in Praat, and save it as a text file") from None
    return tiers


def textgrid_text(tiers: Mapping[str, Sequence[Label]], duration: Seconds) -> str:
    """Format interval tiers as a TextGrid, in Praat's long form.

    Args:
        tiers: The labels of each tier, in order of their starts. Praat allows no overlap, so a
            label ends where the next one starts at the latest. One of no length is left out.
        duration: The length of the recording, in seconds. The grid is longer if a tier is.
    """
    from praatio import textgrid

    grid_end = max([duration, *(labels[-1].end for labels in tiers.values() if labels)])
    grid = textgrid.Textgrid(0, grid_end)
    for name, labels in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, _without_overlaps(labels), 0, grid_end))
    with tempfile.TemporaryDirectory() as folder:  # praatio's public interface writes only files
        grid.save(f"{folder}/grid", "long_textgrid", includeBlankSpaces=True)
        return Path(folder, "grid").read_text("utf-8")


def _without_overlaps(labels: Sequence[Label]) -> list[tuple[Seconds, Seconds, str]]:
    intervals = []
    for following, label in enumerate(labels, 1):
        end = min(label.end, labels[following].start) if following < len(labels) else label.end
        if end > label.start:
            intervals.append((label.start, end, label.name))
    return intervals
