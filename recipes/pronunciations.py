"""The pronunciation models of the Cantonese recipe, on English."""

from senone import pipeline as p

decoding = p.DecodingSettings(beam=140, max_active=3000, lattice_beam=70)

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    # Phone recognition has no words, so the units cannot depend on their place in one.
    p.tri(
        p.TyingSettings(leaves=1600),
        p.TrainingSettings(iterations=20, gaussians=10_000),
        decoding,
        units=p.Units(word_position=False),
    ),
    p.variation(),
    *p.pronunciation_systems(decoding),
)
