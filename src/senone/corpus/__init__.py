"""Utterances, audio, one importer a layout, and the synthetic corpus."""
