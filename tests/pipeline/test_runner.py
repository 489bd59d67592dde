import json
import logging
import shutil

import pytest
import tiny

from senone import pipeline as p
from senone.errors import SenoneError
from senone.scoring.error_rate import score
from senone.scoring.trn import read_transcripts


@pytest.fixture
def ran(exp, data, caplog):
    """Run the tiny recipe on, and list the steps that did any work."""

    def run(**options):
        caplog.clear()
        with caplog.at_level(logging.INFO):
            p.run(tiny.recipe, exp, data=data, **options)
        return [line.split(":")[0] for line in caplog.messages if ": running" in line]

    return run


def rows_of(exp):
    return json.loads((exp / "results.json").read_text())


def test_each_row_is_the_score_of_its_files(finished):
    rows = [row for row in rows_of(finished) if row["set"] == "test"]
    assert [row["system"] for row in rows] == ["mono", "tri", "lda", "sat", "sat-trigram"]
    for row in rows:
        counts = score(*(read_transcripts(finished / row[key]) for key in ("ref", "hyp"))).values()
        assert row["errors"] == sum(count.errors for count in counts)
        assert row["error_rate"] == pytest.approx(100 * row["errors"] / row["tokens"], abs=1e-3)
        assert 0 < row["error_rate"] < 70
    assert "synthetic" in (finished / "RESULTS.md").read_text()
    assert "iteration 6" in (finished / "04_tri/log.txt").read_text()


def test_only_what_is_asked_or_missing_runs(ran, exp):
    assert ran() == []
    assert ran(stage=4, stop=4) == ["04_tri/train", "04_tri/decode", "04_tri/export"]
    shutil.rmtree(exp / "01_lang/lm")
    assert ran(stage=3, stop=3)[:2] == ["01_lang/lm", "03_mono/train"]


def test_a_changed_setting_makes_a_sibling_row(ran, exp):
    steps = ran(stage=4, stop=4, changes={"distance": "kl"})
    assert {step.split("/")[0] for step in steps} == {"04_tri+distance=kl"}
    tri = [
        row["settings"] for row in rows_of(exp) if (row["system"], row["set"]) == ("tri", "test")
    ]
    assert tri == [{}, {"distance": "kl"}]


def test_a_new_beam_reuses_the_model(ran):
    assert not [step for step in ran(stop=4, changes={"decoding.beam": "90"}) if "train" in step]


def test_a_damaged_step_is_rebuilt(ran, exp):
    path = exp / "04_tri/train/system.npz"
    path.write_bytes(path.read_bytes()[:1000])
    assert ran() == ["04_tri/train"]


def test_an_edited_lexicon_makes_its_stages_stale(ran, exp, tmp_path):
    lexicon = shutil.copy(exp / "01_lang/lexicon/lexicon.txt", tmp_path / "words.txt")
    options = {"stop": 3, "changes": {"lexicon": str(lexicon)}}
    first = ran(**options)
    assert ran(**options) == []
    lexicon.write_text(lexicon.read_text() + "ZEBRA Z IY B R AH\n")
    assert ran(**options) == first != []


def test_the_job_count_changes_nothing(finished, data, tmp_path):
    rows = p.run(tiny.recipe, str(tmp_path), data=str(data), jobs=1)
    for name in ["06_sat/train/system.npz", *(row["hyp"] for row in rows)]:
        assert (tmp_path / name).read_bytes() == (finished / name).read_bytes()


def test_users_files_are_kept(ran, exp, data, tmp_path):
    (exp / "04_tri/train/notes.txt").write_text("mine")
    ran(stage=4, stop=4)
    assert (exp / "04_tri/train/notes.txt").read_text() == "mine"
    (tmp_path / "RESULTS.md").write_text("mine")
    with pytest.raises(SenoneError, match="was not made by senone"):
        p.run(tiny.recipe, tmp_path, data=data)


def test_lattices_are_exported(ran, exp):
    ran(stop=3, changes={"export.n_best": "3", "export.slf": "yes"})
    (folder,) = exp.glob("03_mono+*/export")
    hypotheses = read_transcripts(exp / "03_mono/decode/test.hyp.trn")
    lists = [line.split() for line in (folder / "test.nbest.txt").read_text().splitlines()]
    assert {name: tuple(words) for name, rank, _, *words in lists if rank == "1"} == hypotheses
    timed = [line.split()[4] for line in (folder / "test.ctm").read_text().splitlines()]
    assert timed == [word for words in hypotheses.values() for word in words]
    assert {path.stem for path in folder.glob("test/*.slf")} == hypotheses.keys()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tying.leafs": "5"}, "Did you mean 'tying.leaves'"),
        ({"distance": "batacharya"}, "Did you mean 'bhattacharyya'"),
        ({"tying.leaves": "many"}, "must be a whole number"),
        ({"training.iterations": "0"}, "must be positive"),
    ],
)
def test_a_bad_setting_is_refused_before_any_work(tmp_path, change, message):
    with pytest.raises(SenoneError, match=message):
        p.run(tiny.recipe, tmp_path / "exp", changes=change)
    assert not (tmp_path / "exp").exists()


def test_scratch_left_beside_a_finished_step_is_removed(exp, data):
    (exp / "03_mono/.partial-decode/scratch").mkdir(parents=True)
    p.run(tiny.recipe, exp, data=data)
    assert not list(exp.rglob(".partial-*"))
