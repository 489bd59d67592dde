"""What context is worth: triphones against units that see less of it, with as many Gaussians."""

from senone import pipeline as p

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:5],
    cells=[
        {"units.word_position": "false"},
        {"units.cross_word": "false"},
        {"tying.level": "model"},
        {"units.kind": "monophones", "units.word_position": "false"},
    ],
)
