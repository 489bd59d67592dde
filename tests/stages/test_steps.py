"""What the runner relies on in the built-in steps, and the ways to give a stage its distance."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tiny

from senone import pipeline as p
from senone.errors import SenoneError
from senone.experiment.settings import apply
from senone.experiment.step import Job
from senone.pipeline.recipe import built_in_recipes
from senone.tying.distances import Distance


def job_for(step, inputs=None, **changes):
    sections, _ = apply("stage", step.settings, changes)
    return Job(Path(), Path(), inputs or {}, sections, map, map, None, Path())


def test_each_step_function_has_a_name_of_its_own():
    by_name = {}
    for recipe in map(p.built_in, built_in_recipes()):
        for step in (step for stage in recipe.stages for step in stage.steps):
            function = step.run.func if isinstance(step.run, partial) else step.run
            assert getattr(sys.modules[function.__module__], function.__name__) is function
            assert by_name.setdefault(function.__name__, function) is function
    assert "train_triphones" in by_name


def gap(a, b, power=2):
    return (np.abs(a.mean - b.mean) ** power).sum(axis=-1)


@pytest.mark.parametrize("stage", [p.tri, p.lda, p.sat, p.syllable])
def test_a_stage_takes_a_function_as_its_distance(stage):
    for function in gap, partial(gap, power=1), lambda a, b: gap(a, b):
        for given in function, Distance(function, "pooled"):
            training = stage(distance=given).steps[0]
            assert job_for(training).settings(Distance).function is function


def test_a_distance_may_be_named_before_it_is_given():
    recipe = p.Recipe(*tiny.recipe.stages[:4], p.tri(distance="gap")).with_distances(gap)
    assert job_for(recipe.stages[-1].steps[0]).settings(Distance).function is gap


def test_question_files_are_read_in_order_and_sets_are_not_files(tmp_path):
    step, files = p.tri().steps[0], [tmp_path / "b.qs", tmp_path / "a.qs"]
    for path in files:
        path.touch()
    questions = f"{files[0]},phonetic,{files[1]}"
    assert step.reads(job_for(step, **{"tying.questions": questions})) == files
    assert step.reads(job_for(step)) == []
    with pytest.raises(SenoneError, match="Did you mean 'phonetic'"):
        step.reads(job_for(step, **{"tying.questions": "fonetic"}))
