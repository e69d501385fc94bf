"""Measurements of speed and finding power. docs/figures.md gives their results."""
