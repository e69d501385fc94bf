"""The model of every step, gathered from the modules of their families."""

from cts.reference import attachment_clears, barriers, blocks, buffers, image_clears, probes, reads, surroundings

COMMAND_MODELS = buffers.MODELS | image_clears.MODELS | attachment_clears.MODELS
MODELS = blocks.MODELS | barriers.MODELS | surroundings.MODELS | probes.MODELS | reads.MODELS | COMMAND_MODELS
