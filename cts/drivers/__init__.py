"""Finds, installs and isolates drivers, and runs cases on them."""
