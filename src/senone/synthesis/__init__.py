"""The built-in corpus: seeded synthetic speech whose phone and word times are known."""

from senone.synthesis.build import SyntheticSettings, make_synthetic

__all__ = ["SyntheticSettings", "make_synthetic"]
