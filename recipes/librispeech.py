"""LibriSpeech: read books and 20,000 words, with no more Gaussians than Kaldi's mini recipe."""

from dataclasses import replace

from senone import pipeline as p

# On dev, these save time and cost tri and lda about 0.1 at most. Each costs sat 0.25 to 0.6.
training = p.TrainingSettings(gaussians=15_000, realign_every=10)
decoding = p.DecodingSettings(word_beam=60)

recipe = p.Recipe(
    p.data("librispeech-mini"),
    p.lang(),
    p.features(),
    p.mono(
        p.TrainingSettings(iterations=30, realign_every=1, gaussians=1000),
        p.DecodingSettings(sets="none"),
        p.Start(shortest=500),
    ),
    p.tri(p.TyingSettings(leaves=1600), replace(training, gaussians=10_000), decoding),
    p.lda(p.TyingSettings(leaves=2000), training, decoding),
    p.sat(p.TyingSettings(leaves=2000), p.TrainingSettings(gaussians=15_000)),
    p.rescore("sat-trigram", after="sat"),
)
