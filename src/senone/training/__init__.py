"""Maximum-likelihood training of Gaussian HMMs, and of the transforms of their features.

Start at `loop`. Each iteration aligns a `system` with its transcripts, then calls `accumulate`,
`update` and `mix_up`. `start` gives the first alignment, and `lda` and `fmllr` the transforms.
"""
