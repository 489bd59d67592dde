"""How the gain of pronunciation modelling depends on the labels, and on what is planted."""

from senone import pipeline as p

baseline = p.built_in("cantonese").stages

recipe = p.Recipe(
    *baseline[:7],
    *(stage for stage in baseline if stage.name == "pron-search"),
    cells=[
        {"labels": "baseform"},
        {"synthetic.rate_scale": "0.5"},
        {"synthetic.variation": "false"},
    ],
)
