"""Distances for tying quinphones, with helper models of 1 to 32 Gaussians."""

from senone import pipeline as p

classic = ["euclidean", "kl", "mahalanobis", "bhattacharyya"]
unweighted = p.grid({"distance": classic, "tying.helper_gaussians": [1, 4, 8, 16, 32]})
weighted = p.grid({"distance": [f"weighted-{name}" for name in classic]})
matched = p.grid({"distance": ["kl"], "tying.helper_gaussians": [8], "tying.pairing": ["matched"]})
volume = p.grid({"distance": ["volume"], "tying.helper_gaussians": [1, 8]})

# Every row is decoded with the weights that dev chose for the baseline.
decoding = p.DecodingSettings(
    beam=130, max_active=2500, lm_weight=15, insertion_penalty=0.5, tune=False, sets="test"
)

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.tri(
        p.TyingSettings(leaves=2000, min_count=100, min_node_count=200),
        p.TrainingSettings(iterations=12, gaussians=10_000),
        decoding,
        units=p.Units("quinphones"),
    ),
    cells=p.grid({"distance": ["entropy", "simple-entropy"]})
    + unweighted + weighted + matched + volume,
)  # fmt: skip
