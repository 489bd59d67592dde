"""The built-in model: read books and accented English, also in noise, in rooms and by telephone."""

from senone import pipeline as p

quiet = p.DecodingSettings(sets="none")

recipe = p.Recipe(
    p.data("librispeech-mini", more_training=["speechocean762"]),
    p.lang("cmudict"),
    p.features(),
    p.mono(
        p.TrainingSettings(iterations=30, realign_every=1, gaussians=1000),
        quiet,
        p.Start(shortest=2000),
    ),
    p.tri(p.TyingSettings(leaves=1600), p.TrainingSettings(iterations=12), quiet),
    p.sat(p.TyingSettings(leaves=1600), p.TrainingSettings(iterations=14), quiet, after="tri"),
    p.held_sat(
        p.TyingSettings(leaves=2000, min_count=400),
        p.TrainingSettings(iterations=16, gaussians=15_000),
        p.DecodingSettings(sets="dev"),
        conditions="noise,reverberation,telephone",
        name="robust",
        after="sat",
    ),
)
