"""A trained model in one file, and what it does: align and transcribe."""
