"""Find features that another toolkit computed: in a Kaldi archive, or in a folder of HTK files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from senone.errors import InputError
from senone.features.htk_parameters import HTK_SUFFIXES, read_htk_features
from senone.features.kaldi_archive import ark_entries, read_entry, scp_entries

Loader = Callable[[], np.ndarray]
"""Reads one utterance's features, float32[T, D], when it is called."""


def feature_loaders(source: Path) -> dict[str, Loader]:
    """A loader for each matrix in `source`, so that only those in use are held in memory.

    Args:
        source: A Kaldi ``.scp`` or ``.ark``, or a folder with HTK files at any depth.

    Returns:
        The loaders by key. In Kaldi's files the key is the id. For an HTK file it is the path
        from the folder, with forward slashes and no suffix, such as ``ann/SX1``.
    """
    _require_present(source)
    if source.is_dir():
        return {key: partial(read_htk_features, path) for key, path in _htk_files(source).items()}
    entries = scp_entries(source) if _is_scp(source) else ark_entries(source)
    return {entry.id: partial(read_entry, entry) for entry in entries}


def feature_files(source: Path) -> list[Path]:
    """Every file that `feature_loaders` reads for `source`, so that a change can be noticed.

    These are an ``.scp`` and each archive that it points at, an ``.ark`` alone, or the HTK files
    under a folder.
    """
    _require_present(source)
    if source.is_dir():
        return list(_htk_files(source).values())
    if _is_scp(source):
        return [source, *sorted({entry.archive for entry in scp_entries(source)})]
    return [source]


def _require_present(source: Path) -> None:
    if not (source.is_dir() or source.is_file()):
        raise InputError(source, "is missing", "Check the path")


def _is_scp(source: Path) -> bool:
    return source.suffix.lower() == ".scp"


def _htk_files(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() not in HTK_SUFFIXES or not path.is_file():
            continue
        key = path.relative_to(folder).with_suffix("").as_posix()
        if key in files:
            problem = f"has features for {key} twice, in {files[key].name} and {path.name}"
            raise InputError(folder, problem, "Keep one kind of feature in the folder")
        files[key] = path
    return files
