"""Phone sets, lexicons and n-gram models."""
