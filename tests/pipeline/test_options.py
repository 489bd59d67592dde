"""Every option trains and decodes end to end, and is in force."""

import numpy as np
import pytest
import tiny

from senone import pipeline as p
from senone.files import storage
from senone.pipeline.plan import plan
from senone.pipeline.results import step_rows
from senone.training.system import System

SHARED = "emissions.codebooks=shared tri.training.gaussians=192"
OPTIONS = [
    *(
        f"units.kind={kind}"
        for kind in ("left-biphones", "right-biphones", "quinphones", "demiphones")
    ),
    "units.cross_word=no units.word_position=no",
    "distance=entropy",
    "distance=simple-entropy tying.level=model",
    "distance=entropy tying.method=bottom-up tying.level=model",
    "distance=volume tying.helper_gaussians=4",
    "distance=weighted-kl tying.helper_gaussians=4 tying.pairing=matched",
    "tying.method=back-off",
    "tying.cross_validate=yes tying.prune_from=200",
    *(f"tying.questions={name}" for name in ("compound", "clustered", "codebook", "random")),
    f"{SHARED} emissions.streams=3 emissions.stream_weights=1,0.8,0.6",
    f"{SHARED} emissions.streams=3 emissions.discrete=yes",
    "emissions.codebooks=phone",
    "emissions.codebooks=8",
    "training.method=baum-welch start.method=flat",
    "topology.skips=yes features.style=htk features.energy=yes",
]


def tri(exp, data, text):
    changes = dict(pair.split("=") for pair in text.split())
    p.run(tiny.recipe, exp, data=data, stop=4, changes=changes)
    train, decode, _ = (step.folder for step in plan(tiny.recipe, exp, changes) if step.number == 4)
    return storage.load(train / "system.npz", System).model, step_rows(exp, decode)[-1]


@pytest.mark.parametrize("text", OPTIONS)
def test_it_recognises_speech_with_a_model_of_its_own(exp, data, text):
    (usual, baseline), (model, row) = tri(exp, data, ""), tri(exp, data, text)
    assert row["error_rate"] < baseline["error_rate"] + 25
    assert not np.array_equal(model.emissions.packed.gaussians, usual.emissions.packed.gaussians)


def test_variances_and_transitions_are_shared_as_asked(exp, data):
    model, _ = tri(exp, data, "tri.training.variances=codebook tri.training.transitions=tied")
    (stream,) = model.emissions.streams
    assert len(np.unique(stream.variances, axis=0)) <= model.emissions.states < len(stream.means)
    assert len(np.unique(model.transitions, axis=0)) <= model.forest.roots < model.emissions.states


def test_an_htk_question_file_is_all_that_trees_ask(exp, data, tmp_path):
    (tmp_path / "q").write_text('QS "Stop" {p-*,t-*,k-*}\nQS "Pause" {*+sil}\n')
    model, _ = tri(exp, data, f"tying.questions={tmp_path / 'q'}")
    assert [question.name for question in model.forest.questions] == ["-1 is Stop", "+1 is Pause"]
    assert model.forest.leaves > model.forest.roots


@pytest.mark.parametrize("language", ["german", "spanish"])
def test_other_languages_get_phonetic_questions(tmp_path, data, language):
    model, row = tri(tmp_path, data, f"synthetic.language={language}")
    assert "-1 is nasal" in {question.name for question in model.forest.questions}
    assert row["error_rate"] < 70
