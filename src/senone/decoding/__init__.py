"""The search network, beam search and lattices."""
