"""Every generator of valid cases, by the name that its tests have."""

from collections.abc import Callable
from functools import partial

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.strategies.attachments import attachment_clears, plane_clears
from cts.strategies.buffers import whole_size_fills, writes
from cts.strategies.choices import Choices
from cts.strategies.copies import copies, scattered_copies
from cts.strategies.image_clears import image_clears
from cts.strategies.images import COLOR_FORMATS, DEPTH_STENCIL_FORMATS
from cts.strategies.sequences import sequences

# Raises Lacks if the device cannot run its kind of case.
Generator = Callable[[Capabilities, Choices], Case]

WRITES: dict[str, type[c.Command]] = {
    "fill_buffer": c.FillBuffer,
    "update_buffer": c.UpdateBuffer,
    "fill_memory": c.FillMemory,
    "update_memory": c.UpdateMemory,
}
COPIES: dict[str, type[c.Command]] = {
    "copy_buffer": c.CopyBuffer,
    "copy_buffer2": c.CopyBuffer2,
    "copy_memory": c.CopyMemory,
}
IMAGE_CLEARS = {"clear_color_image": COLOR_FORMATS, "clear_depth_stencil_image": DEPTH_STENCIL_FORMATS}

SEARCHES: dict[str, Generator] = {
    **{name: partial(writes, command) for name, command in WRITES.items()},
    "fill_buffer_whole_size": whole_size_fills,
    **{name: partial(copies, command) for name, command in COPIES.items()},
    **{f"{name}_shared": partial(copies, command, shared=True) for name, command in COPIES.items()},
    "copy_memory_scattered": scattered_copies,
    **{name: partial(image_clears, formats) for name, formats in IMAGE_CLEARS.items()},
    **{f"{name}_again": partial(image_clears, formats, most=4) for name, formats in IMAGE_CLEARS.items()},
    "clear_attachments": attachment_clears,
    "clear_attachments_on_load": partial(attachment_clears, on_load=True),
    "clear_attachments_planes": plane_clears,
    "sequence_buffers": partial(sequences, images=False),
    "sequence_images": partial(sequences, buffers=False),
    "sequence_dispatches": partial(sequences, images=False, probes=True),
    "sequence_draws": partial(sequences, buffers=False, probes=True),
    "sequence_repeats": partial(sequences, buffers=False, probes=True, repeats=True),
    "sequence_mixed": partial(sequences, probes=True),
}
