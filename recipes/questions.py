"""Phonetic against learnt and random questions, on semi-continuous demiphones."""

from senone import pipeline as p

recipe = p.Recipe(
    *p.built_in("librispeech").stages[:4],
    p.tri(
        p.TyingSettings(leaves=1600, min_count=50, prune_from=2400),
        p.TrainingSettings(iterations=6, gaussians=3 * 256, mix_up_share=0.4),
        p.DecodingSettings(beam=80, max_active=1500, lattice_beam=35, lm_weight=7.5),
        units=p.Units("demiphones", word_position=False),
        emissions=p.EmissionSettings("shared", streams=3),
        distance="entropy",
    ),
    cells=p.grid(
        {
            "tying.leaves": [1600, 1200, 800],
            "tying.questions": ["phonetic", "codebook", "clustered", "random"],
        }
    ),
)
