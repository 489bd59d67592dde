"""Stages, checkpoints, the parallel map and result tables."""
