"""LibriSpeech with no limit on size: three speeds, larger models, a trigram, MMI and a network."""

from senone import pipeline as p

quiet = p.DecodingSettings(sets="none")
small, tying = p.TrainingSettings(iterations=15, gaussians=10_000), p.TyingSettings(leaves=2000)
wide = p.DecodingSettings(beam=180, max_active=8000, lattice_beam=100)

recipe = p.Recipe(
    p.data("librispeech-mini"),
    p.lang(),
    p.features(speed_change=0.1),
    p.built_in("librispeech").stages[3],
    p.tri(tying, small, quiet),
    p.lda(tying, small, quiet, transform=p.LdaSettings(context=4)),
    p.sat(
        p.TyingSettings(leaves=3500),
        p.TrainingSettings(gaussians=40_000, mix_up_power=0.4),
        wide,
        adaptation=p.AdaptationSettings(passes=3),
    ),
    p.rescore("sat-trigram", after="sat"),
    p.mmi(decoding=wide, adaptation=p.AdaptationSettings(passes=3)),
    p.nnet(p.NetworkSettings(epochs=6), sequence=p.SequenceSettings(epochs=5)),
    p.rescore("nnet-trigram", after="nnet"),
)
