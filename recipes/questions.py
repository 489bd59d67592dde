"""Phonetic against learnt and random questions, on semi-continuous demiphones."""

from senone import pipeline as p

tri = p.tri(
    p.TyingSettings(leaves=1600, min_count=50, single_phones=False),
    p.TrainingSettings(iterations=4, gaussians=3 * 256),
    p.DecodingSettings(beam=90, max_active=2000, lattice_beam=35, word_beam=35, lm_weight=8),
    units=p.Units("demiphones", word_position=False),
    emissions=p.EmissionSettings("shared", streams=3),
    distance="entropy",
)

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.with_codebooks(tri, p.CodebookSettings(size=256, iterations=12)),
    cells=p.grid({"tying.questions": ["codebook", "clustered", "random"]}),
)
