"""The model of every step, gathered from the modules of their families."""

from cts.reference import attachment_clears, blocks, buffers, image_clears, probes

COMMAND_MODELS = buffers.MODELS | image_clears.MODELS | attachment_clears.MODELS
MODELS = blocks.MODELS | probes.MODELS | COMMAND_MODELS
