"""Accumulate, update, mix up and adapt."""
