"""The strategies of image copies, blits and resolves. Each second form takes the keywords of the first."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.strategies.image_transfers.keywords import with_keywords
from cts.strategies.keywords import strategy

if TYPE_CHECKING:
    from cts.strategies.keywords import Cases, Keyword


def _strategy(kind: type[c.Command], capabilities: Capabilities, **keywords: Any) -> Cases:
    name = list(c.COMMAND_NAMES)[c.COMMANDS.index(kind)]
    return strategy(name, partial(with_keywords, kind), capabilities, **keywords)


def _with_buffer(
    kind: type[c.Command],
    capabilities: Capabilities,
    *,
    buffer: Keyword[int] = None,
    image: Keyword[int] = None,
    regions: Keyword[Sequence[c.BufferImageRegion]] = None,
    layout: Keyword[str] = None,
    format: Keyword[str] = None,
) -> Cases:
    """Valid cases of one copy between a buffer and an image. `format` is the image's."""
    return _strategy(
        kind, capabilities, buffer=buffer, image=image, regions=regions, layout=layout, format=format
    )


def _between_images(
    kind: type[c.Command],
    capabilities: Capabilities,
    *,
    src: Keyword[int] = None,
    dst: Keyword[int] = None,
    regions: Keyword[Sequence[c.ImageRegion]] = None,
    src_layout: Keyword[str] = None,
    dst_layout: Keyword[str] = None,
    format: Keyword[str] = None,
    dst_format: Keyword[str] = None,
    samples: Keyword[int] = None,
) -> Cases:
    """Valid cases of one copy between images, or of one resolve. `format` and `samples` are the source's."""
    fields = {"src": src, "dst": dst, "regions": regions, "src_layout": src_layout, "dst_layout": dst_layout}
    return _strategy(kind, capabilities, **fields, format=format, dst_format=dst_format, samples=samples)


def _blit(
    kind: type[c.Command],
    capabilities: Capabilities,
    *,
    src: Keyword[int] = None,
    dst: Keyword[int] = None,
    regions: Keyword[Sequence[c.BlitRegion]] = None,
    filter: Keyword[str] = None,
    src_layout: Keyword[str] = None,
    dst_layout: Keyword[str] = None,
    format: Keyword[str] = None,
    dst_format: Keyword[str] = None,
) -> Cases:
    """Valid cases of one blit. `format` is the source's."""
    fields = {"src": src, "dst": dst, "regions": regions, "src_layout": src_layout, "dst_layout": dst_layout}
    return _strategy(kind, capabilities, **fields, filter=filter, format=format, dst_format=dst_format)


copy_buffer_to_image = partial(_with_buffer, c.CopyBufferToImage)
copy_buffer_to_image2 = partial(_with_buffer, c.CopyBufferToImage2)
copy_image_to_buffer = partial(_with_buffer, c.CopyImageToBuffer)
copy_image_to_buffer2 = partial(_with_buffer, c.CopyImageToBuffer2)
copy_image = partial(_between_images, c.CopyImage)
copy_image2 = partial(_between_images, c.CopyImage2)
blit_image = partial(_blit, c.BlitImage)
blit_image2 = partial(_blit, c.BlitImage2)
resolve_image = partial(_between_images, c.ResolveImage)
resolve_image2 = partial(_between_images, c.ResolveImage2)
