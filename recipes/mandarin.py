"""Mandarin from characters, in Initials and Finals. Trees ask about tone, which pitch reveals."""

from senone import pipeline as p

tying = p.TyingSettings(leaves=2500)
training = p.TrainingSettings(iterations=16, realign_every=8, gaussians=20_000)
decoding = p.DecodingSettings(beam=130, max_active=3000, lattice_beam=55, word_beam=55)

recipe = p.Recipe(
    p.data("zh-CN", p.HoldOut(0.06), reading=p.Reading(sets=("validated",))),
    p.mandarin_lang(),
    p.features(p.MfccSettings(pitch=True)),
    p.mono(
        p.TrainingSettings(iterations=25, realign_every=1, gaussians=1500),
        p.DecodingSettings(sets="none"),
        p.Start(shortest=1500),
        p.Topology(final_states=4, share_tones=True),
    ),
    p.tri(tying, training, decoding, units=p.Units(word_position=False)),
    p.lda(tying, training, decoding),
    p.sat(tying, training, decoding, fmllr=p.Fmllr(iterations=(2, 4, 9))),
)
