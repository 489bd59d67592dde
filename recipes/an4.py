"""AN4: spelled names, numbers and dates, decoded with the corpus's own language model."""

from senone import pipeline as p

tying = p.TyingSettings(leaves=300)
training = p.TrainingSettings(iterations=16, gaussians=3000, mix_up_power=0.5)

recipe = p.Recipe(
    p.data(p.find_an4),
    p.lang(),
    p.features(p.MfccSettings(style="htk"), normalise="variance", speed_change=0.1),
    p.mono(p.TrainingSettings(iterations=15, realign_every=1, gaussians=2000, mix_up_power=0.5)),
    p.tri(tying, training),
    p.lda(tying, training, transform=p.LdaSettings(context=4)),
    p.sat(tying, training, adaptation=p.AdaptationSettings(3, narrowing=1, prior_frames=100)),
)
