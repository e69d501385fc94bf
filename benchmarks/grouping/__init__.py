"""`python -m benchmarks.grouping`: whether one fault of the catalogue is one bug, with one true entry."""
