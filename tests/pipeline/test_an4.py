"""Accuracy on real speech. A bound is the figure in docs/results.md, and room for rounding."""

import pytest

from senone import pipeline as p


def wers(rows):
    return {row["system"]: row["error_rate"] for row in rows if row["set"] == "test"}


@pytest.mark.parametrize(
    ("method", "stop", "bounds"),
    [
        ("viterbi", 6, {"mono": 11.0, "tri": 9.0, "lda": 8.5, "sat": 5.5}),
        ("baum-welch", 4, {"mono": 11.4, "tri": 10.0}),
    ],
)
def test_accuracy_has_not_regressed(corpora, tmp_path, method, stop, bounds):
    changes = {"training.method": method}
    found = wers(
        p.run(p.built_in("an4"), tmp_path, corpus=corpora / "an4", stop=stop, changes=changes)
    )
    assert found.keys() == bounds.keys()
    assert all(found[system] <= bound for system, bound in bounds.items()), found
