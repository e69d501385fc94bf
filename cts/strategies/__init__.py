"""Hypothesis strategies of cases: `from cts import strategies as vk`. docs/properties.md describes them.

Each takes a device's capabilities. A keyword is named as the command's field and takes a value or a
strategy, and the resources are made to fit. One that breaks a rule raises `InvalidArgument`. A device
that lacks a feature raises `choices.Lacks`, which skips the test.
"""

from cts.strategies.attachment_clears import clear_attachments
from cts.strategies.buffers import (
    copy_buffer,
    copy_buffer2,
    copy_memory,
    fill_buffer,
    fill_memory,
    update_buffer,
    update_memory,
)
from cts.strategies.catalogue import cases, invalid_cases
from cts.strategies.image_clears import clear_color_image, clear_depth_stencil_image
from cts.strategies.image_transfers import (
    blit_image,
    blit_image2,
    copy_buffer_to_image,
    copy_buffer_to_image2,
    copy_image,
    copy_image2,
    copy_image_to_buffer,
    copy_image_to_buffer2,
    resolve_image,
    resolve_image2,
)

__all__ = [
    "blit_image",
    "blit_image2",
    "cases",
    "clear_attachments",
    "clear_color_image",
    "clear_depth_stencil_image",
    "copy_buffer",
    "copy_buffer2",
    "copy_buffer_to_image",
    "copy_buffer_to_image2",
    "copy_image",
    "copy_image2",
    "copy_image_to_buffer",
    "copy_image_to_buffer2",
    "copy_memory",
    "fill_buffer",
    "fill_memory",
    "invalid_cases",
    "resolve_image",
    "resolve_image2",
    "update_buffer",
    "update_memory",
]
