"""The settings that find how words were pronounced, and those that use what was found."""

import re
from dataclasses import replace

import numpy as np
import pytest
import tiny
from settings.lab import FALLS, RISES, Effect, Lab, table

from senone import pipeline as p


def recipe(files):
    (files / "rules").write_text("AE T -> EH T 0.2\n")
    # Models this rough make errors that depend on context, for the trees to find.
    stages = (
        p.mono(p.TrainingSettings(iterations=1, gaussians=1)),
        p.tri(
            p.TyingSettings(leaves=130),
            p.TrainingSettings(iterations=1),
            units=p.Units(word_position=False),
        ),
    )
    threshold = p.Threshold(probability=0.02)
    users = (
        p.pron_lexicon(threshold),
        p.pron_model(p.RefinementSettings(), threshold),
        p.pron_state(threshold),
    )
    return p.Recipe(
        *tiny.recipe.stages[:3],
        *map(undecoded, stages),
        p.variation(p.Recognition(beam=40)),
        *map(undecoded, users),
    )


def undecoded(stage):
    return replace(stage, steps=stage.steps[:1])


VARIATION = Lab("variation", recipe)


def heard_as_baseform(trial):
    """In percent of the training phones."""
    text = (trial.folder("refine") / "confusions.md").read_text()
    return float(re.search(r"([\d.]+)% of the phones", text)[1])


def pronunciations(trial):
    return sum(map(len, trial.lexicon("train").values()))


def changes_a_words_length(trial):
    baseforms = trial.at("lang").lexicon("lexicon")
    return any(
        len(variant.phones) not in {len(base.phones) for base in baseforms[word]}
        for word, variants in trial.lexicon("train").items()
        for variant in variants
    )


def varies_an_unheard_word(trial):
    heard, baseforms = trial.at("tri").lexicon("train"), trial.at("lang").lexicon("lexicon")
    return any(
        word not in heard and len(variants) > len(baseforms[word])
        for word, variants in trial.lexicon("train").items()
    )


def forms_of_cat(trial):
    return {" ".join(v.phones): round(v.probability, 2) for v in trial.lexicon("train")["CAT"]}


def best_probability(trial):
    return np.mean([max(v.probability for v in forms) for forms in trial.lexicon("train").values()])


def borrowed_gaussians(trial):
    return trial.model.emissions.gaussians - trial.at("tri").model.emissions.gaussians


def moved_gaussians(trial):
    new, old = (t.model.emissions.streams[0].means for t in (trial, trial.at("tri")))
    return (new != old).any(axis=1).sum()


def adds_questions_about_classes(trial):
    new, old = (
        sum(len(forest.questions[n].values) > 1 for n in set(forest.question.tolist()) - {-1})
        for forest in (trial.model.forest, trial.at("tri").model.forest)
    )
    return new > old


EFFECTS = [
    *table(
        VARIATION,
        "variation",
        Effect("recognition.lm_weight=20", heard_as_baseform, FALLS),
        Effect("recognition.beam=8", heard_as_baseform, FALLS),
        # A network of the words' likely forms allows far fewer errors than free recognition.
        Effect("refining.rounds=1", heard_as_baseform, RISES),
        # Questions about single phones pool less data, so they find fewer variants to offer.
        Effect("refining.tree=cddt", heard_as_baseform, RISES, given="refining.rounds=1"),
    ),
    *table(
        VARIATION,
        "pron-lexicon",
        Effect("threshold.probability=0.1", pronunciations, FALLS),
        Effect("threshold.count=10", pronunciations, FALLS),
        Effect("threshold.gaps=yes", changes_a_words_length, True),
        Effect("dictionary.source=words", varies_an_unheard_word, False),
        Effect("dictionary.rules={files}/rules", forms_of_cat, {"K AE T": 1, "K EH T": 0.25}),
        Effect("dictionary.by_unigram=yes", pronunciations, FALLS),
        Effect("dictionary.relative=no", best_probability, FALLS),
        Effect("dictionary.retrain=2", lambda trial: len(trial.curve()), 2),
    ),
    *table(
        VARIATION,
        "pron-sharing",
        Effect("refinement.method=adaptation", borrowed_gaussians, 0),
        Effect("refinement.sharing_limit=20", borrowed_gaussians, FALLS),
        Effect(
            "refinement.adaptation_limit=15",
            moved_gaussians,
            FALLS,
            given="refinement.method=adaptation",
        ),
        Effect("refinement.retrain=2", lambda trial: len(trial.curve()), 2),
    ),
    *table(
        VARIATION, "pron-state", Effect("context.tree=lcddt", adds_questions_about_classes, False)
    ),
]


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_effect(check, effect):
    check(effect)
