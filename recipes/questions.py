"""Phonetic against learnt and random questions, in the paper's system and in a stronger one."""

from senone import pipeline as p

# The paper's English trees have 3.4 leaves each, and so do these. No set asks about single phones,
# which would let even a poor one part any two contexts.
demiphones = p.tri(
    p.TyingSettings(leaves=550, min_count=50, single_phones=False),
    p.TrainingSettings(iterations=3, gaussians=3 * 256),
    p.DecodingSettings(beam=85, max_active=2000, lattice_beam=35, word_beam=35, lm_weight=8),
    units=p.Units("demiphones", word_position=False),
    emissions=p.EmissionSettings("shared", streams=3),
    distance="entropy",
)
triphones = p.tri(
    p.TyingSettings(leaves=800, single_phones=False, member_share=0.8),
    p.TrainingSettings(iterations=10, gaussians=10_000),
    p.DecodingSettings(beam=130, max_active=2000, word_beam=55, lattice_beam=55, lm_weight=15),
    name="continuous",
)

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.with_codebooks(demiphones, p.CodebookSettings(size=256, iterations=12)),
    triphones,
    cells=p.grid({"tying.questions": ["codebook", "clustered", "random"]}),
)
