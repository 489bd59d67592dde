"""Distances for tying quinphones. Dev chooses each one's minimum count and LM weight."""

from senone import pipeline as p

classic = ["euclidean", "kl", "mahalanobis", "bhattacharyya"]
chosen = {"tying.min_share": [0.7]}  # the slow cells take what dev chooses for the four above

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.tri(
        p.TyingSettings(leaves=2000),
        p.TrainingSettings(iterations=10, realign_every=5, gaussians=10_000),
        p.DecodingSettings(beam=130, max_active=2000, word_beam=55, lattice_beam=55, lm_weight=15),
        units=p.Units("quinphones"),
    ),
    cells=[
        *p.grid({"distance": ["entropy", *classic]}),
        *p.grid({"distance": ["euclidean", "kl"], "tying.helper_gaussians": [4, 16], **chosen}),
        *p.grid(
            {
                "distance": ["kl"],
                "tying.helper_gaussians": [4],
                "tying.pairing": ["matched"],
                **chosen,
            }
        ),
        *p.grid({"distance": ["simple-entropy", "volume"], **chosen}),
    ],
    choices=p.grid({"tying.min_share": [0.25, 0.7]}),
)
