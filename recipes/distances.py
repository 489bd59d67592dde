"""Distances for tying quinphones. Dev chooses each one's minimum count and LM weight."""

from senone import pipeline as p

classic = ["euclidean", "kl", "mahalanobis", "bhattacharyya"]

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.tri(
        p.TyingSettings(leaves=2000),
        p.TrainingSettings(iterations=10, realign_every=5, gaussians=10_000),
        p.DecodingSettings(beam=140, max_active=3000, word_beam=55, lattice_beam=60, lm_weight=15),
        units=p.Units("quinphones"),
    ),
    cells=p.grid({"distance": ["entropy", "simple-entropy", *classic]}),
    choices=p.grid({"tying.min_share": [0, 0.35, 0.7]}),
)
