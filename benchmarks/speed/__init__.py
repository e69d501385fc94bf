"""`python -m benchmarks.speed`: every speed and memory target, side by side in one run."""
