"""A recipe small enough to run many times. It is also a user's recipe file."""

from senone import pipeline as p

SPEECH = p.SyntheticSettings(
    train_speakers=8, train_sentences=12, dev_speakers=2, dev_sentences=4, test_speakers=2,
    test_sentences=6, snr_db=25,
)  # fmt: skip
tying, training = p.TyingSettings(leaves=160), p.TrainingSettings(iterations=6, gaussians=400)
decoding = p.DecodingSettings(beam=120, max_active=1000)

recipe = p.Recipe(
    p.data(SPEECH),
    p.lang(),
    p.features(),
    p.mono(p.TrainingSettings(iterations=5, realign_every=1, gaussians=300), decoding),
    p.tri(tying, training, decoding),
    p.lda(tying, training, decoding),
    p.sat(tying, training, decoding),
    p.rescore("sat-trigram", after="sat"),
)
