"""`python -m benchmarks.detection`: how many of the catalogue's faults the quick profile catches."""
