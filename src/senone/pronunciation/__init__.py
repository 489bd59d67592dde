"""Models of how pronunciations vary, and their uses in the lexicon, the model and the search."""
