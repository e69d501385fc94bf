"""Makes cases: deterministic sweeps and Hypothesis searches, valid and invalid."""
