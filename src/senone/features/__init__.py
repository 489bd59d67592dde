"""MFCCs, normalisation and the transforms that turn them into observations."""
