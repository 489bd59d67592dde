"""A trained model, from a file or from a stage: aligning, transcribing and looking inside it."""
