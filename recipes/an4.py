"""AN4: spelled names, numbers and dates, decoded with the corpus's own language model."""

from senone import pipeline as p

tying = p.TyingSettings(leaves=200)
training = p.TrainingSettings(iterations=25, gaussians=1800)

recipe = p.Recipe(
    p.data(p.find_an4),
    p.lang(),
    p.features(),
    p.mono(p.TrainingSettings(iterations=30, realign_every=1, gaussians=1000)),
    p.tri(tying, training),
    p.lda(tying, training),
    p.sat(tying, training),
)
