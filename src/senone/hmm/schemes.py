"""Every unit scheme, under one name."""

from senone.hmm.syllable_scheme import SyllableScheme
from senone.hmm.units import PhoneScheme

UnitScheme = PhoneScheme | SyllableScheme
"""How pronunciations become pieces: see `senone.hmm.units` for the terms.

Each scheme is a frozen dataclass with `phones`, `roots`, `attributes`, `pieces` and `extents`.
"""
