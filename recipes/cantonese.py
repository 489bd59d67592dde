"""Cantonese Initials and Finals, and pronunciation modelling at three levels."""

from senone import pipeline as p

decoding = p.DecodingSettings(beam=170, max_active=2000, lattice_beam=70)

recipe = p.Recipe(
    p.data(p.CantoneseSettings(), reading=p.Reading(text_column=("jyutping", "text", "sentence"))),
    p.cantonese_lang(labels="as-spoken"),
    p.features(p.MfccSettings(style="htk", energy=True)),
    p.mono(
        p.TrainingSettings(iterations=25, realign_every=1, gaussians=1500),
        decoding,
        topology=p.Topology(final_states=5),
    ),
    p.tri(
        p.TyingSettings(leaves=1000),
        p.TrainingSettings(iterations=20, gaussians=8000, frames_per_gaussian=40),
        decoding,
        units=p.Units("right-biphones", word_position=False),
    ),
    p.variation(),
    *p.pronunciation_systems(decoding),
)
