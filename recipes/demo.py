"""The whole ladder on built-in synthetic English. It needs no corpus."""

from senone import pipeline as p

tying = p.TyingSettings(leaves=500)
training = p.TrainingSettings(iterations=20, gaussians=3000)

recipe = p.Recipe(
    p.data(p.SyntheticSettings()),
    p.lang(),
    p.features(),
    p.mono(p.TrainingSettings(iterations=20, realign_every=1, gaussians=1000)),
    p.tri(tying, training),
    p.lda(tying, training),
    p.sat(tying, training),
)
