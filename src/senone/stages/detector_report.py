"""How well the detectors do: frame errors, confusion matrices and a plot of their outputs."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from senone.corpus.utterance import Seconds
from senone.features.store import FeatureSet
from senone.files import storage
from senone.files.tables import markdown_table
from senone.lang.phonetic_features import FEATURES, PHONES, value_numbers

log = logging.getLogger(__name__)

_SPLITS = np.cumsum([len(values) for values in FEATURES.values()])[:-1]
_PLOTTED_FRAMES = 300
_IMAGE = {"cmap": "Blues", "vmin": 0, "vmax": 1, "aspect": "auto", "interpolation": "none"}


def write_detector_report(
    folder: Path, sets: Mapping[str, tuple[FeatureSet, np.ndarray]], shift: Seconds, synthetic: bool
) -> None:
    """``detectors.md`` and ``streams.png``, from each set's log posteriors and phone halves."""
    blocks = ["# Detectors", *["The speech is synthetic."] * synthetic]
    for name, (posteriors, halves) in sets.items():
        known = halves >= 0
        groups = np.split(posteriors.frames()[known], _SPLITS, axis=1)
        guess = np.column_stack([g.argmax(axis=1) for g in groups])
        truth = value_numbers()[halves[known]]
        errors = _error_table(truth, guess)
        log.info("%s:\n%s", name, errors)
        blocks += [
            f"## Frame errors on {name}",
            errors,
            "Confusions, in percent of each true value:",
        ]
        blocks += [_confusions(f, truth[:, k], guess[:, k]) for k, f in enumerate(FEATURES)]
    storage.write_text(folder / "detectors.md", "\n\n".join(blocks) + "\n")
    for posteriors, halves in list(sets.values())[-1:]:
        shown = posteriors.utterance(0)[:_PLOTTED_FRAMES]
        _plot(folder / "streams.png", np.exp(shown), halves[: len(shown)], shift)


def _error_table(truth: np.ndarray, guess: np.ndarray) -> str:
    lines = []
    for k, feature in enumerate(FEATURES):
        ceiling = 1 - np.bincount(truth[:, k], minlength=1).max() / max(len(truth), 1)
        error = np.mean(truth[:, k] != guess[:, k])
        shares = ceiling, error, 1 - error / max(ceiling, 1e-9)
        lines.append([feature, *(f"{100 * share:.1f}" for share in shares)])
    lines.append(["any of the eight", "", f"{100 * (truth != guess).any(axis=1).mean():.1f}", ""])
    return markdown_table(["feature", "commonest value %", "detector %", "removed %"], lines, 1)


def _confusions(feature: str, truth: np.ndarray, guess: np.ndarray) -> str:
    values = FEATURES[feature]
    counts = np.bincount(truth * len(values) + guess, minlength=len(values) ** 2)
    rows = counts.reshape(len(values), -1)
    lines = [
        [value, *(f"{100 * n / max(row.sum(), 1):.1f}" for n in row)]
        for value, row in zip(values, rows, strict=True)
    ]
    return markdown_table([feature, *values], lines, 1)


def _plot(path: Path, posteriors: np.ndarray, halves: np.ndarray, shift: Seconds) -> None:
    from matplotlib.figure import Figure

    figure = Figure((10, 7.5), layout="constrained")
    panels = figure.subplots(
        len(FEATURES), sharex=True, height_ratios=list(map(len, FEATURES.values()))
    )
    times, truth = shift * np.arange(len(halves)), value_numbers()[halves]
    groups = np.split(posteriors, _SPLITS, 1)
    for k, (feature, values) in enumerate(FEATURES.items()):
        extent = (-shift / 2, times[-1] + shift / 2, len(values) - 0.5, -0.5)
        panels[k].imshow(groups[k].T, extent=extent, **_IMAGE)
        panels[k].plot(times[halves >= 0], truth[halves >= 0, k], ".", color="tab:orange", ms=2)
        panels[k].set_yticks(range(len(values)), values, fontsize=8)
        panels[k].set_ylabel(feature, rotation=0, ha="right", va="center")
    for start in np.flatnonzero((np.diff(halves // 2, prepend=-2) != 0) & (halves >= 0)):
        panels[0].text(times[start], -0.7, PHONES[halves[start] // 2].lower(), fontsize=8)
    panels[-1].set_xlabel("seconds (blue: posterior; orange: target)")
    figure.align_ylabels()
    figure.savefig(path, dpi=90)
