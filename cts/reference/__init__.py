"""The model: which rules a case breaks, and which results it permits."""
