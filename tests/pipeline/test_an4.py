"""Accuracy on real speech. docs/results.md has the whole recipe's figures from one processor.

Another processor rounds differently, which moves one system by up to a point on 773 words.
"""

import pytest
from accuracy import assert_as_measured, error_rates

from senone import pipeline as p

# Without the copies at other speeds there is a third as much to train on.
BAUM_WELCH = {"training.method": "baum-welch", "speed_change": "0"}


@pytest.mark.parametrize(
    ("changes", "stop", "measured"),
    [
        ({}, 6, {"mono wer": 10.1, "tri wer": 7.8, "lda wer": 6.0, "sat wer": 5.6}),
        (BAUM_WELCH, 4, {"mono wer": 11.6, "tri wer": 9.3}),
    ],
    ids=["viterbi", "baum-welch"],
)
def test_accuracy_has_not_regressed(corpora, tmp_path, changes, stop, measured):
    rows = p.run(p.built_in("an4"), tmp_path, corpus=corpora / "an4", stop=stop, changes=changes)
    assert_as_measured(error_rates(rows), measured, margin=1.2)
