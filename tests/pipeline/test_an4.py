"""Accuracy on real speech. The figures are in docs/results.md.

Another processor rounds differently, which moves one system by up to a point on 773 words. So each
bound has that much room, and the mean has less.
"""

import pytest

from senone import pipeline as p


def wers(rows):
    return {row["system"]: row["error_rate"] for row in rows if row["set"] == "test"}


@pytest.mark.parametrize(
    ("method", "stop", "bounds", "mean"),
    [
        ("viterbi", 6, {"mono": 11.7, "tri": 9.3, "lda": 7.5, "sat": 6.5}, 8.0),
        ("baum-welch", 4, {"mono": 12.0, "tri": 10.0}, 10.5),
    ],
)
def test_accuracy_has_not_regressed(corpora, tmp_path, method, stop, bounds, mean):
    changes = {"training.method": method}
    found = wers(
        p.run(p.built_in("an4"), tmp_path, corpus=corpora / "an4", stop=stop, changes=changes)
    )
    assert found.keys() == bounds.keys()
    assert all(found[system] <= bound for system, bound in bounds.items()), found
    assert sum(found.values()) / len(found) <= mean, found
