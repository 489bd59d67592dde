"""Every unit scheme, under one name."""

from senone.hmm.syllable_scheme import SyllableScheme
from senone.hmm.units import PhoneScheme

UnitScheme = PhoneScheme | SyllableScheme
"""A frozen dataclass with `phones`, `roots`, `attributes`, `pieces` and `extents`."""
