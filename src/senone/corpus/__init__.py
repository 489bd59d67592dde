"""Utterances, their audio and label files, and one importer for each layout of corpus."""
