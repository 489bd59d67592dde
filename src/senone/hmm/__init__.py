"""Gaussians, topologies, units, the acoustic model, state graphs and their trellis.

From words to scores: a `vocabulary` spells each pronunciation as `units`, the `forest` of a `model`
gives each state of a unit its tied state, or *senone*, and a `scorer` gives each senone's
log-likelihoods. A transcript becomes a `graph` of states, the `trellis` finds the frames of each,
and an `alignment` keeps the best path.
"""
