"""What an experiment is made of: steps, their settings, and what they leave in ``exp/``."""
