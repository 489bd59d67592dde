from dataclasses import dataclass, field, make_dataclass
from pathlib import Path

import numpy as np
import pytest

from senone.errors import InputError
from senone.files import storage


@dataclass(frozen=True)
class Inner:
    values: np.ndarray


@dataclass(frozen=True)
class Outer:
    parts: dict[str, tuple[Inner, ...]]
    path: Path | None = None


VALUE = Outer({"é": (Inner(np.arange(3, dtype=np.int8)),)}, Path("a b"))


def test_round_trip(tmp_path):
    storage.save(tmp_path / "x", VALUE)
    again = storage.load(tmp_path / "x", Outer)
    assert again.path == Path("a b")
    np.testing.assert_array_equal(again.parts["é"][0].values, np.int8([0, 1, 2]), strict=True)


def test_a_newer_version_is_refused_by_name(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        storage.save(tmp_path / "x", VALUE)
    with pytest.raises(InputError, match="format version 99"):
        storage.load(tmp_path / "x", Outer)


def test_a_file_cut_anywhere_is_refused(tmp_path):
    storage.save(tmp_path / "x", VALUE)
    whole = (tmp_path / "x").read_bytes()
    for size in range(0, len(whole) - 22, 7):
        (tmp_path / "x").write_bytes(whole[:size])
        with pytest.raises(InputError, match="damaged"):
            storage.load(tmp_path / "x", Outer)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "x").write_text("old")
    with pytest.raises(OSError), storage.replacing(tmp_path / "x") as partial:
        partial.write_text("new")
        raise OSError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_later_field_changes_a_file_only_when_it_leaves_its_default(tmp_path):
    before = make_dataclass("Thing", [("size", int)])
    after = make_dataclass(
        "Thing", [("size", int), ("name", str, field(default="", metadata=storage.SINCE_2))]
    )
    for name, value in ("old", before(1)), ("same", after(1)), ("named", after(1, "x")):
        storage.save(tmp_path / name, value)
    assert (tmp_path / "old").read_bytes() == (tmp_path / "same").read_bytes()
    assert storage.load(tmp_path / "old", after) == after(1)
    assert storage.load(tmp_path / "named", after) == after(1, "x")
    assert b'"format_version": 2' in (tmp_path / "named").read_bytes()
