"""The model of every step, gathered from the modules of their families."""

from cts.reference import (
    attachment_clears,
    barriers,
    blocks,
    buffers,
    draw_state,
    image_clears,
    image_transfers,
    probes,
    reads,
    surroundings,
)

COMMAND_MODELS = buffers.MODELS | image_clears.MODELS | attachment_clears.MODELS | image_transfers.MODELS
_PROBE_MODELS = probes.MODELS | draw_state.MODELS | reads.MODELS
MODELS = blocks.MODELS | barriers.MODELS | surroundings.MODELS | _PROBE_MODELS | COMMAND_MODELS
