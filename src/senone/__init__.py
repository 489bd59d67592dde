"""Train HMM speech recognisers with staged recipes."""
