"""The full form: it checks all that the suite checks, and adapts to any device."""
