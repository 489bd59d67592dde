"""Distances for tying quinphones. Dev chooses each one's minimum count and LM weight."""

from senone import pipeline as p

# Helper mixtures are slow to fit, so they take the share that dev chooses for one Gaussian.
with_helpers = p.grid(
    {"distance": ["euclidean", "kl"], "tying.helper_gaussians": [4, 16], "tying.min_share": [0.7]}
)

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.tri(
        p.TyingSettings(leaves=2000),
        p.TrainingSettings(iterations=10, realign_every=5, gaussians=10_000),
        p.DecodingSettings(beam=130, max_active=2000, word_beam=55, lattice_beam=55, lm_weight=15),
        units=p.Units("quinphones"),
    ),
    cells=[
        *p.grid({"distance": ["entropy", "euclidean", "kl", "mahalanobis", "bhattacharyya"]}),
        *with_helpers,
    ],
    choices=p.grid({"tying.min_share": [0.25, 0.7]}),
)
