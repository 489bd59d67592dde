"""The search network, beam search and lattices.

Start with `decoder`. It compiles a `network` and its `lookahead`, runs the `search` over each
utterance, and reads a `lattice` from the `traceback`. Words, confidences and tuned weights all come
from lattices.
"""
