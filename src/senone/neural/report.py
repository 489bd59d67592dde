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

_FEATURE_SPLITS = np.cumsum([len(values) for values in FEATURES.values()])[:-1]
_PLOTTED_FRAMES = 300
_IMAGE = {"cmap": "Blues", "vmin": 0, "vmax": 1, "aspect": "auto", "interpolation": "none"}


def write_detector_report(
    folder: Path, sets: Mapping[str, tuple[FeatureSet, np.ndarray]], shift: Seconds, synthetic: bool
) -> None:
    """Write the tables to ``detectors.md``, and plot the last set's start in ``streams.png``.

    Args:
        folder: Where the files go.
        sets: By name, each set's log posteriors and its `frame_targets`.
        shift: The time from one frame to the next.
        synthetic: Whether the report must say that the speech is synthetic.
    """
    blocks = ["# Detectors"]
    if synthetic:
        blocks.append("The speech is synthetic.")
    for name, (log_posteriors, targets) in sets.items():
        labelled = targets >= 0
        by_feature = np.split(log_posteriors.frames()[labelled], _FEATURE_SPLITS, axis=1)
        detected = np.column_stack([outputs.argmax(axis=1) for outputs in by_feature])
        truth = value_numbers()[targets[labelled]]
        errors = _error_table(truth, detected)
        log.info("%s:\n%s", name, errors)
        blocks += [f"## Frame errors on {name}", errors]
        blocks.append("Confusions, in percent of each true value:")
        for column, feature in enumerate(FEATURES):
            blocks.append(_confusion_table(feature, truth[:, column], detected[:, column]))
    storage.write_text(folder / "detectors.md", "\n\n".join(blocks) + "\n")
    if sets:
        *_, (log_posteriors, targets) = sets.values()
        shown = log_posteriors.utterance(0)[:_PLOTTED_FRAMES]
        _plot_streams(folder / "streams.png", np.exp(shown), targets[: len(shown)], shift)


def _error_table(truth: np.ndarray, detected: np.ndarray) -> str:
    """Compare each feature's errors with those of always saying its commonest value.

    Both arrays are value numbers [T, features].
    """
    rows = []
    for column, feature in enumerate(FEATURES):
        commonest = np.bincount(truth[:, column], minlength=1).max()
        chance_error = 1 - commonest / max(len(truth), 1)
        error = np.mean(truth[:, column] != detected[:, column])
        removed = 1 - error / max(chance_error, 1e-9)
        rows.append([feature, *(f"{100 * share:.1f}" for share in (chance_error, error, removed))])
    any_error = (truth != detected).any(axis=1).mean()
    rows.append(["any of the eight", "", f"{100 * any_error:.1f}", ""])
    return markdown_table(["feature", "commonest value %", "detector %", "removed %"], rows, 1)


def _confusion_table(feature: str, truth: np.ndarray, detected: np.ndarray) -> str:
    values = FEATURES[feature]
    pairs = truth * len(values) + detected
    confusions = np.bincount(pairs, minlength=len(values) ** 2).reshape(len(values), -1)
    rows = [
        [value, *(f"{100 * count / max(counts.sum(), 1):.1f}" for count in counts)]
        for value, counts in zip(values, confusions, strict=True)
    ]
    return markdown_table([feature, *values], rows, 1)


def _plot_streams(path: Path, posteriors: np.ndarray, targets: np.ndarray, shift: Seconds) -> None:
    """Draw a panel for each feature, with its posteriors shaded and its targets dotted."""
    from matplotlib.figure import Figure

    figure = Figure((10, 7.5), layout="constrained")
    heights = [len(values) for values in FEATURES.values()]
    panels = figure.subplots(len(FEATURES), sharex=True, height_ratios=heights)
    times, labelled = shift * np.arange(len(targets)), targets >= 0
    truth, by_feature = value_numbers()[targets], np.split(posteriors, _FEATURE_SPLITS, 1)
    for column, (feature, values) in enumerate(FEATURES.items()):
        panel = panels[column]
        extent = (-shift / 2, times[-1] + shift / 2, len(values) - 0.5, -0.5)
        panel.imshow(by_feature[column].T, extent=extent, **_IMAGE)
        panel.plot(times[labelled], truth[labelled, column], ".", color="tab:orange", ms=2)
        panel.set_yticks(range(len(values)), values, fontsize=8)
        panel.set_ylabel(feature, rotation=0, ha="right", va="center")
    phones = targets // 2
    for start in np.flatnonzero((np.diff(phones, prepend=-2) != 0) & labelled):
        panels[0].text(times[start], -0.7, PHONES[phones[start]].lower(), fontsize=8)
    panels[-1].set_xlabel("seconds (blue: posterior; orange: target)")
    figure.align_ylabels()
    figure.savefig(path, dpi=90)
