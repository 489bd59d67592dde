"""TIMIT: phones from the time labels as HTK trains them, then LDA and SAT; and word error too."""

from senone import pipeline as p

tying = p.TyingSettings(leaves=1900, min_count=80)
training = p.TrainingSettings(iterations=25, gaussians=15_000)
phones, words = p.DecodingSettings(beam=90, lattice_beam=30, lm_weight=5), p.DecodingSettings()

systems = (
    p.mono(
        p.TrainingSettings("baum-welch", iterations=20, realign_every=1, gaussians=1000),
        phones,
        p.Start("labels", fix_silence_after=5),
        p.Topology(silence_states=3),
    ),
    p.tri(
        p.TyingSettings(leaves=1900, min_count=80, cloned_iterations=2),
        p.TrainingSettings("baum-welch", 25, realign_every=3, gaussians=15_000, transitions="tied"),
        phones,
        units=p.Units(word_position=False),
    ),
    p.lda(tying, training, phones),
    p.sat(tying, training, phones),
)
recipe = p.Recipe(
    p.timit_data(),
    p.timit_lang(),
    p.features(p.MfccSettings(style="htk", energy=True)),
    *(p.also_decoding(system, words=words) for system in systems),
)
