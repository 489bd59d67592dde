"""The settings of the search, for words and for the other tasks, and of what follows it."""

from collections import Counter

import numpy as np
import pytest
import tiny
from settings.lab import FALLS, Effect, Lab, table

from senone import pipeline as p
from senone.decoding.archive import LatticeArchive
from senone.errors import SenoneError
from senone.files import storage
from senone.synthesis.build import make_timit_disc


def only_dev(*tasks):
    return " ".join(f"{task}.sets=dev {task}.tune=no" for task in tasks)


TINY = Lab("tiny", lambda files: tiny.recipe, only_dev("decoding"))
SUBWORDS = Lab(
    "subwords",
    lambda files: p.Recipe(
        tiny.recipe.stages[0],
        p.with_subwords(p.lang()),
        p.features(),
        p.also_decoding(
            tiny.recipe.stages[3],
            phones=p.DecodingSettings(70, 1500, 25, lm_weight=6),
            syllables=p.DecodingSettings(100, 2000, 40, lm_weight=10),
        ),
    ),
    f"decoding.sets=none {only_dev('phones', 'syllables')}",
)
TIMIT = Lab(
    "timit",
    lambda files: p.built_in("timit"),
    f"decoding.sets=none training.iterations=2 training.gaussians=300 {only_dev('words')}",
    corpus=lambda data: make_timit_disc(data, tiny.SPEECH).sets["train"][0].audio.parents[3],
)


def archive(trial, step="decode"):
    return storage.load(trial.folder(step) / "dev.lattices.npz", LatticeArchive)


def on_best_paths(trial, field, step="decode"):
    """The sum of the ``acoustic`` or ``language`` scores."""
    stored = archive(trial, step)
    lattices = stored.lattices().values()
    return sum(getattr(x, field)[x.best_path(stored.weights)].sum() for x in lattices)


def search_effects(section, step, pause):
    """The rows for one task.

    Args:
        section: What its keys start with.
        step: The step that decodes it.
        pause: Its chance of a pause after a token, unless that is learnt.
    """

    def arcs(trial):
        return len(archive(trial, step).joined.source)

    def lm_score(trial):
        return on_best_paths(trial, "language", step)

    def tokens_heard(trial):
        (row,) = trial.rows(step)
        return row["tokens"] + row["insertions"] - row["deletions"]

    def errors(trial):
        return trial.rows(step)[0]["errors"]

    def has_learnt_scores(trial):
        chances = np.exp(archive(trial, step).joined.lexical)
        return not np.isclose(chances[:, None], [1, pause, 1 - pause], rtol=1e-4).any(1).all()

    def sets(trial):
        return [row["set"] for row in trial.rows(step)]

    wordy = f"{section}.insertion_penalty=-6 {section}.lattice_beam=60"
    effects = [
        Effect(f"{section}.beam=20", arcs, FALLS),
        Effect(f"{section}.max_active=2", arcs, FALLS),
        Effect(f"{section}.lattice_beam=5", arcs, FALLS),
        Effect(f"{section}.word_beam=5", arcs, FALLS),
        Effect(f"{section}.lm_weight=2", lm_score, FALLS),
        Effect(f"{section}.insertion_penalty=15", tokens_heard, FALLS),
        Effect(f"{section}.tune=yes", errors, FALLS, given=wordy),
        Effect(f"{section}.sets=test", sets, ["test"]),
    ]
    if section == "decoding":
        effects.append(Effect("decoding.learnt_probabilities=no", has_learnt_scores, False))
    return effects


def acoustic_score(trial):
    """It is higher the better the transforms suit the speakers."""
    return on_best_paths(trial, "acoustic")


def longest_n_best_list(trial):
    path = trial.folder("export") / "dev.nbest.txt"
    lines = path.read_text().splitlines() if path.exists() else []
    return max(Counter(line.split()[0] for line in lines).values(), default=0)


def lm_scores_depend_on_context(trial):
    arcs = archive(trial).joined
    scored = set(zip(arcs.pronunciation.tolist(), arcs.language.round(3).tolist(), strict=True))
    return len(scored) > len(set(arcs.pronunciation.tolist()))


EFFECTS = [
    *table(
        TINY,
        "mono",
        *search_effects("decoding", "decode", pause=0.5),
        Effect("export.n_best=3", longest_n_best_list, 3),
        Effect("export.slf=yes", lambda trial: len([*trial.folder("export").rglob("*.slf")]), 8),
    ),
    *table(
        SUBWORDS,
        "mono",
        *search_effects("phones", "decode-phones", pause=0.04),
        *search_effects("syllables", "decode-syllables", pause=0.1),
    ),
    *table(TIMIT, "mono", *search_effects("words", "decode-words", pause=0.1)),
    *table(
        TINY,
        "sat",
        Effect("adaptation.passes=1", acoustic_score, FALLS),
        Effect("adaptation.iterations=1", acoustic_score, FALLS),
        Effect("adaptation.narrowing=0.1", acoustic_score, FALLS),
        Effect("adaptation.prior_frames=100000", acoustic_score, FALLS),
    ),
    *table(TINY, "sat-trigram", Effect("rescoring_lm=unigram", lm_scores_depend_on_context, False)),
]


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_effect(check, effect):
    check(effect)


REFUSED = {
    "phones.learnt_probabilities": "syllables",
    "syllables.learnt_probabilities": "syllables",
    "words.learnt_probabilities": "timit",
}


@pytest.mark.parametrize(("key", "recipe"), REFUSED.items())
def test_probabilities_learnt_for_other_tokens_are_refused_at_once(tmp_path, key, recipe):
    """They would give the phone B the pronunciation of the word "B"."""
    with pytest.raises(SenoneError, match=r"must be no.*decoding\.learnt_probabilities"):
        p.run(p.built_in(recipe), tmp_path / "exp", data=tmp_path / "data", changes={key: "yes"})
    assert not list(tmp_path.glob("exp/00*"))
