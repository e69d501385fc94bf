"""Checks that no shipped known issue excuses another fault (docs/bugs.md)."""
