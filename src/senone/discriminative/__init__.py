"""Discriminative training: boosted MMI, over lattices of the words that compete with each word."""
