"""Does the distance that grew the tree still matter once a network scores its states?"""

from senone import pipeline as p

# The network scores alone, so that no difference between the rows comes from their Gaussians.
alone = p.HybridSettings(gaussian_share=0)
by_frames = p.SequenceSettings(epochs=0)
decoding = p.DecodingSettings(beam=90, max_active=2000, word_beam=42, lattice_beam=42, lm_weight=9)

recipe = p.Recipe(
    *p.built_in("distances").stages,
    p.nnet(p.NetworkSettings(epochs=2), decoding, sequence=by_frames, hybrid=alone, after="tri"),
    # These are the worst of the `distances` recipe, with one Gaussian a side and with helpers.
    cells=[
        {"distance": "euclidean", "tying.min_share": "0.7"},
        {"distance": "kl", "tying.helper_gaussians": "16", "tying.min_share": "0.7"},
    ],
)
