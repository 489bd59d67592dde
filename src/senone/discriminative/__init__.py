"""Discriminative training: MMI over lattices of competing words, or over a bigram of senones."""
