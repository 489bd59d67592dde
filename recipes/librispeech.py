"""LibriSpeech: read books and 20,000 words, with no more Gaussians than Kaldi's mini recipe."""

from senone import pipeline as p

recipe = p.Recipe(
    p.data("librispeech-mini"),
    p.lang(),
    p.features(),
    p.mono(
        p.TrainingSettings(iterations=30, realign_every=1, gaussians=1000),
        p.DecodingSettings(sets="none"),
        p.Start(shortest=500),
    ),
    p.tri(p.TyingSettings(leaves=1600), p.TrainingSettings(gaussians=10_000)),
    p.lda(p.TyingSettings(leaves=2000), p.TrainingSettings(gaussians=15_000)),
    p.sat(p.TyingSettings(leaves=2000), p.TrainingSettings(gaussians=15_000)),
    p.rescore("sat-trigram", after="sat"),
)
