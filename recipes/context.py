"""What context is worth: triphones against units that see less of it, with as many Gaussians."""

from senone import pipeline as p

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.tri(
        p.TyingSettings(leaves=1600),
        p.TrainingSettings(iterations=10, gaussians=10_000),
        p.DecodingSettings(beam=130, max_active=2000, word_beam=55, lattice_beam=55, lm_weight=15),
    ),
    cells=[
        {"units.word_position": "false"},
        {"units.cross_word": "false"},
        {"tying.level": "model"},
        {"units.kind": "monophones", "units.word_position": "false"},
    ],
)
