"""Whole jobs on a user's corpus: validating, training, aligning and exporting."""
