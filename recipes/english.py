"""The built-in model: read books and accented English, also in noise, in rooms and by telephone.

The boundaries are those that the ``librispeech`` recipe's ``sat`` finds, so run that first. A flat
start on the learners' speech lets silence take in the ends of words.
"""

from senone import pipeline as p

recipe = p.Recipe(
    p.data("librispeech-mini", more_training=["speechocean762"]),
    p.lang("cmudict"),
    p.features(),
    p.transfer("exp/librispeech/06_sat", decoding=p.DecodingSettings(sets="none")),
    p.held_sat(
        p.TyingSettings(leaves=2000, min_count=400),
        p.TrainingSettings(iterations=16, gaussians=15_000),
        p.DecodingSettings(sets="dev"),
        conditions="noise,reverberation,telephone",
        name="robust",
    ),
)
