"""Every unit scheme, under one name."""

from senone.hmm.units import PhoneScheme

UnitScheme = PhoneScheme
"""A frozen dataclass with `phones`, `roots`, `attributes`, `pieces` and `extents`."""
