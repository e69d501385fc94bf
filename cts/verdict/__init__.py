"""Compares what is permitted with what was observed, and applies known issues."""
