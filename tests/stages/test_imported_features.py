"""Which imported matrix each utterance gets."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from senone import pipeline as p
from senone.corpus.utterance import Utterance
from senone.errors import InputError
from senone.features.htk_parameters import htk_bytes
from senone.features.imported import match_keys
from senone.features.store import read_features


def said(name, speaker, audio, **place):
    return Utterance(name, speaker, Path(audio), ("yes",), **place)


def matched(keys, utterances):
    return {u.id: key for u, key in match_keys(Path("feats"), keys, utterances).items()}


ANN, BOB = said("a1", "ann", "/wav/ann/SX1.wav"), said("b1", "bob", "/wav/bob/SX1.wav")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (["bob/SX1", "ann/SX1"], {"a1": "ann/SX1", "b1": "bob/SX1"}),
        (["x/ANN/mfc/SX1", "x/BOB/mfc/SX1"], {"a1": "x/ANN/mfc/SX1", "b1": "x/BOB/mfc/SX1"}),
        (["bob/SX1"], {"b1": "bob/SX1"}),
        (["deep/a1", "b1", "SX1"], {"a1": "deep/a1", "b1": "b1"}),
        (["a1", "SX1"], {"a1": "a1", "b1": "SX1"}),
    ],
)
def test_recordings_of_one_name_each_get_their_own(keys, expected):
    assert matched(keys, [ANN, BOB, ANN]) == expected


def test_a_speaker_never_gets_the_file_of_another():
    other = said("b2", "bob", "/wav/bob/SX2.wav")
    assert matched(["bob/SX1", "bob/SX2"], [ANN, other]) == {"b2": "bob/SX2"}


def test_the_speaker_decides_where_the_audio_has_no_such_folders():
    utterances = [said("a1", "ann", "/one/SX1.wav"), said("b1", "bob", "/two/SX1.wav")]
    assert matched(["ann/SX1", "bob/SX1"], utterances) == {"a1": "ann/SX1", "b1": "bob/SX1"}


@pytest.mark.parametrize(
    ("keys", "utterances", "message"),
    [
        (["SX1"], [ANN, BOB], "SX1 for both a1 and b1"),
        (["old/SX1", "new/SX1"], [ANN], "both old/SX1 and new/SX1"),
        (["old/a1", "new/a1"], [ANN], "both old/a1 and new/a1"),
        (["r"], [said(f"c{c}", "ann", "/r.wav", channel=c) for c in (0, 1)], "both c0 and c1"),
        (["r"], [said(f"s{t}", "ann", "/r.wav", start=t, end=t + 1) for t in (0, 1)], "s0 and s1"),
        (["r"], [said("late", "ann", "/r.wav", start=1.0)], "late is only a stretch"),
    ],
)
def test_a_clash_is_named(keys, utterances, message):
    with pytest.raises(InputError, match=message):
        matched(keys, utterances)


def test_a_segment_takes_its_recording_only_if_it_is_all_of_it(tmp_path):
    soundfile.write(tmp_path / "r.wav", np.zeros(16000), 16000)
    assert matched(["r"], [said("all", "ann", tmp_path / "r.wav", end=1.0)]) == {"all": "r"}
    with pytest.raises(InputError, match="half is only a stretch"):
        matched(["r"], [said("half", "ann", tmp_path / "r.wav", end=0.5)])


def test_a_folder_by_speaker_is_imported_and_watched(tmp_path):
    def write(speaker, value):
        path = tmp_path / "htk" / speaker / "SX1.mfc"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(htk_bytes(np.full((9, 2), value), 0.01))

    def imported():
        recipe = p.Recipe(p.data("", p.HoldOut(0.0)), p.features(normalise="none"))
        changes = {"features_from": str(tmp_path / "htk")}
        p.run(recipe, tmp_path / "exp", corpus=tmp_path / "corpus", changes=changes, jobs=1)
        stored = read_features(next(tmp_path.glob("exp/01*/mfcc/train.f32")))
        return {speaker: stored.utterance(i)[0, 0] for i, speaker in enumerate(stored.speakers)}

    for value, speaker in enumerate(["ann", "bob"], 1):
        folder = tmp_path / "corpus" / speaker
        folder.mkdir(parents=True)
        soundfile.write(folder / "SX1.wav", np.full(1600, value / 10), 16000)
        (folder / "SX1.txt").write_text("yes")
        write(speaker, value)
    assert imported() == {"ann": 1, "bob": 2}
    write("bob", 3)
    assert imported() == {"ann": 1, "bob": 3}
