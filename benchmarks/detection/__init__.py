"""`python -m benchmarks.detection`: how many of the catalogue's faults a profile catches."""
