"""No table shows a row that today's recipe would not give."""

import json
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
import soundfile
import tiny

from senone import SenoneError
from senone import pipeline as p
from senone.synthesis import make_synthetic

MINE = """
import helper

def hellinger(a, b):
    return helper.spread(a, b)

recipe = p.Recipe(*recipe.stages[:5]).with_distances(hellinger)
"""
HELPER = """
def spread(a, b):
    return ((a.mean - b.mean) ** 2 / (a.variance + b.variance)).sum(axis=-1)
"""


def tri_rows(exp):
    rows = json.loads((exp / "results.json").read_text())
    return [row for row in rows if (row["system"], row["set"]) == ("tri", "test")]


def distances(exp):
    return [row["settings"].get("distance") for row in tri_rows(exp)]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_rows_of_an_older_recipe_or_distance_are_left_out(
    command, exp, data, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path / "nothing")  # so that the path is put back afterwards
    recipe, helper, sweep = tmp_path / "mine.py", tmp_path / "helper.py", exp / "sweeps/distance"
    recipe.write_text(Path(tiny.__file__).read_text() + MINE)
    helper.write_text(HELPER)
    options = "--exp", exp, "--data", data
    command("sweep", recipe, "distance=hellinger,kl", *options)
    assert distances(exp) == [None, "hellinger", "kl"]
    table = (sweep / "table.md").read_text()

    # The recipe changes. A report cannot run it, and so marks every row.
    leaves = f"leaves={tiny.tying.leaves}"
    edit(recipe, leaves, "leaves=150")
    command("report", exp)
    assert all("mine.py has changed" in row["stale"] for row in tri_rows(exp))
    assert "(stale?)" in (exp / "RESULTS.md").read_text()

    printed = command("run", recipe, *options)
    command("report", exp)
    assert [(row["states"], "stale" in row) for row in tri_rows(exp)] == [(150, False)]
    why = f"04_tri+distance=kl/train: tying.leaves is now 150, not {tiny.tying.leaves}"
    for text in printed, (exp / "RESULTS.md").read_text(), (exp / "report.html").read_text():
        assert why in text and "| distance=kl" not in text and "tri distance=kl" not in text
    assert "hellinger" not in (sweep / "table.md").read_text()
    assert not (sweep / "table.csv").exists() and (sweep / "stale/table.md").read_text() == table

    # Undoing that brings the rows and the sweep back, with only the baseline trained again.
    edit(recipe, "leaves=150", leaves)
    assert "distance=" not in "".join(
        line for line in command("run", recipe, *options).splitlines() if "running" in line
    )
    assert distances(exp) == [None, "hellinger", "kl"] and (sweep / "table.md").read_text() == table

    edit(helper, "** 2 /", "** 2 / 2.0 / a.variance /")
    assert "running" not in command("run", recipe, *options)
    assert distances(exp) == [None, "kl"]
    printed = command("sweep", recipe, "distance=hellinger,kl", *options)
    rerun = [line for line in printed.splitlines() if "running" in line]
    assert "the code of its distance has changed" in rerun[0]
    assert all("hellinger" in line for line in rerun) and not (sweep / "stale").exists()


def test_a_replaced_model_makes_what_was_built_on_it_stale(exp, data):
    train, *rest = tiny.recipe.stages[4].steps
    other = replace(train.settings["training"], iterations=2)

    def with_other_code(job):
        train.run(replace(job, sections={**job.sections, "training": other}))

    stages = list(tiny.recipe.stages)
    stages[4] = p.Stage("tri", [replace(train, run=with_other_code), *rest])
    rows = p.run(p.Recipe(*stages), exp, data=data, stage=4, stop=4)
    assert {row["system"] for row in rows} == {"mono", "tri"}
    found = {step.step: step for step in p.status(p.Recipe(*stages), exp, data=data)}
    assert found["05_lda/train"].reason == "04_tri/train has changed"
    assert found["06_sat/train"].state == "waiting"


def first_change(recipe, exp, **options):
    step = next(step for step in p.status(recipe, exp, **options) if step.state != "current")
    return step.step, step.reason


def test_another_function_in_a_built_in_stage_reruns_it(finished, data):
    listing, _, *rest = tiny.recipe.stages
    assert first_change(p.Recipe(listing, p.cantonese_lang(), *rest), finished, data=data) == (
        "01_lang/lexicon",
        "its function is now prepare_cantonese_lexicon, not prepare_lexicon",
    )
    prepared = p.data(tiny.SPEECH, prepare=lambda corpus: replace(corpus, credit="mine"))
    assert first_change(p.Recipe(prepared, *tiny.recipe.stages[1:]), finished, data=data) == (
        "00_data/corpus",
        "the code of its function has changed",
    )


def test_audio_counts_by_its_content(data, tmp_path):
    for u in make_synthetic(data, tiny.SPEECH).sets["train"][:3]:
        shutil.copy(u.audio, tmp_path / f"{u.id}.wav")
        (tmp_path / f"{u.id}.txt").write_text(" ".join(u.words))
    recipe, exp = p.Recipe(p.data(""), p.features()), tmp_path / ".exp"
    p.run(recipe, exp, corpus=tmp_path)
    (wav := next(tmp_path.glob("*.wav"))).touch()
    assert {step.state for step in p.status(recipe, exp, corpus=tmp_path)} == {"current"}
    samples, rate = soundfile.read(wav)
    soundfile.write(wav, samples[::-1], rate)
    assert first_change(recipe, exp, corpus=tmp_path) == ("01_features/mfcc", f"{wav} has changed")


def shifted(power, a, b):
    return (abs(a.mean - b.mean) ** power).sum(axis=-1)


def test_a_stage_takes_a_distance_as_a_function_or_by_a_later_name(exp, data):
    def model(distance, *named):
        tri = p.tri(tiny.tying, tiny.training, p.DecodingSettings(sets="none"), distance=distance)
        p.run(p.Recipe(*tiny.recipe.stages[:4], tri).with_distances(*named), exp, data=data)
        return (exp / "04_tri/train/system.npz").read_bytes()

    def mine(a, b):
        return shifted(2, a, b)

    squared = model(mine)
    assert model(partial(shifted, 1)) != squared
    assert model("mine", mine) == squared
    with pytest.raises(SenoneError, match="Unknown distance 'mine'"):
        model("mine")


def test_a_missing_corpus_leaves_the_table_alone(exp):
    table = (exp / "RESULTS.md").read_text()
    with pytest.raises(SenoneError, match="is missing"):
        p.run(tiny.recipe, exp, corpus=exp / "nowhere")
    assert (exp / "RESULTS.md").read_text() == table


def test_rows_made_by_other_senone_source_say_so(exp, data):
    assert "other senone source" not in (exp / "RESULTS.md").read_text()
    stamp = exp / "04_tri/train/step.json"
    stamp.write_text(json.dumps(json.loads(stamp.read_text()) | {"source": "other"}))
    p.run(tiny.recipe, exp, data=data)
    assert "other senone source than is installed now: tri." in (exp / "RESULTS.md").read_text()
