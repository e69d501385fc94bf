"""The model of every command, gathered from the modules of their families."""

from cts.reference import attachment_clears, buffers, image_clears

MODELS = buffers.MODELS | image_clears.MODELS | attachment_clears.MODELS
