"""Triphones against syllables, each on cepstra and on the outputs of phonetic-feature detectors."""

from dataclasses import replace

from senone import pipeline as p

training = p.TrainingSettings(iterations=20, gaussians=10_000, frames_per_gaussian=50)
tying, units = p.TyingSettings(leaves=1600, min_count=200), p.Units(word_position=False)
syllable_tying = p.TyingSettings(
    leaves=1600, min_count=200, questions=("features", "phonetic"), cloned_iterations=1
)
shape = p.SyllableSettings(states=3, cluster_states=5)

words = p.DecodingSettings(beam=140, max_active=3000, lattice_beam=70)
# The detectors' outputs give scores that lie further apart than those of cepstra.
wider = p.DecodingSettings(beam=310, max_active=7000, lattice_beam=130, lm_weight=22)
phones = p.DecodingSettings(beam=70, max_active=1500, lattice_beam=25, lm_weight=6)
syllables = p.DecodingSettings(beam=100, max_active=2000, lattice_beam=40, lm_weight=10)
wider_phones = replace(phones, beam=130, lattice_beam=50, lm_weight=10)
wider_syllables = replace(syllables, beam=190, max_active=3000, lattice_beam=70, lm_weight=18)

mono = p.mono(
    p.TrainingSettings(iterations=25, realign_every=1, gaussians=1000),
    p.DecodingSettings(sets="none"),
    p.Start(shortest=500),
)
tri = p.tri(tying, training, words, units=units)
syllable = p.syllable(syllable_tying, training, words, syllables=shape)
tri_phonetic = p.tri(
    tying, training, wider, units=units, features="detectors", name="tri-phonetic", after="tri"
)
syllable_phonetic = p.syllable(
    syllable_tying, training, wider, syllables=shape, features="detectors", name="syllable-phonetic"
)

# The references are the pronunciations that the monophones hear, as those are not compared.
tri = p.also_decoding(tri, "mono", phones=phones, syllables=syllables)
syllable = p.also_decoding(syllable, "mono", syllables=syllables)
tri_phonetic = p.also_decoding(tri_phonetic, "mono", phones=wider_phones, syllables=wider_syllables)
syllable_phonetic = p.also_decoding(syllable_phonetic, "mono", syllables=wider_syllables)

recipe = p.Recipe(
    p.data(p.SyntheticSettings()),
    p.lang(lm="bigram"),  # not the corpus's own: words, syllables and phones learn from one text
    p.features(p.MfccSettings(style="htk")),
    p.with_subwords(mono),
    tri,
    syllable,
    p.detectors(p.DetectorSettings(epochs=3, schedule="linear", bfloat16=True)),
    tri_phonetic,
    syllable_phonetic,
    p.compare_syllables((tri, syllable), (tri_phonetic, syllable_phonetic)),
)
