"""Clears among the other things that an application does with an image."""
