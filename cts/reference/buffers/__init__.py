"""Fills, updates and copies of buffers. Those by handle and by address share their results."""

from cts.reference.buffers import by_address, by_handle

MODELS = by_handle.MODELS | by_address.MODELS
