"""Gaussians, topologies, units, the acoustic model, state graphs and their trellis."""
