"""An image copy, blit or resolve beside each kind of command that a driver could get wrong with it."""

from collections.abc import Iterator
from itertools import product

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Conditional, Primary, Step
from cts.case.regions import BlitRegion, BufferImageRegion, Extent, ImageRegion, Layers, Offset
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.strategies.choices import Choices
from cts.strategies.image_clears.valid import image_clear
from cts.strategies.image_transfers.support import any_form
from cts.strategies.image_transfers.valid import Kind
from cts.strategies.images import random_value
from cts.strategies.recording import Queue, families_for

_WIDTH, _HEIGHT = 48, 32
_SIZE = 4 * _WIDTH * _HEIGHT
_COLOR = Layers(("COLOR",))
# Between two formats, a driver takes another path.
_OTHER_FORMATS: dict[Kind, str] = {c.CopyImage: "R32_UINT", c.BlitImage: "B8G8R8A8_UNORM"}


def _command(kind: Kind, to: c.Rect, shift: int) -> Step:
    """From image 0 or buffer 0 to image 1 or buffer 1. It reads `shift` texels further right."""
    extent, source, target = (
        Extent(to.width, to.height, 1),
        Offset(to.x + shift, to.y, 0),
        Offset(to.x, to.y, 0),
    )
    made: Step
    if c.BufferImageCopy in kind.__mro__:
        in_buffer, in_image = (source, target) if kind.writes_image else (target, source)
        region = BufferImageRegion(4 * (in_buffer.y * _WIDTH + in_buffer.x), _COLOR, extent, in_image, _WIDTH)
        made = kind(buffer=int(not kind.writes_image), image=int(kind.writes_image), regions=(region,))
    elif issubclass(kind, c.BlitImage):
        corners = [(each, Offset(each.x + to.width, each.y + to.height, 1)) for each in (source, target)]
        made = kind(0, 1, (BlitRegion(_COLOR, _COLOR, *corners),))
    else:
        made = kind(0, 1, (ImageRegion(_COLOR, _COLOR, extent, source, target),))
    return made


def _programs(
    kind: Kind, queue: Queue, choose: Choices, images: tuple[Image, ...]
) -> Iterator[tuple[Step, ...]]:
    def clear(index: int) -> Step:
        image = images[index]
        return image_clear(choose, index, image, random_value(choose, image.format), (c.Range(("COLOR",)),))

    def overwrite(index: int) -> Step:
        """Of the source, or of the destination."""
        in_buffer = issubclass(kind, c.BufferImageCopy) and kind.writes_image != index
        return c.FillBuffer(index, 0, _SIZE, hex(choose.below(1 << 32))) if in_buffer else clear(index)

    large = _command(kind, c.Rect(0, 0, _WIDTH, _HEIGHT), 0)
    rect = c.Rect(choose.below(32), choose.below(24), choose.between(1, 4), choose.between(1, 4))
    small = _command(kind, rect, choose.between(1, 8))
    yield from ((large, small), (small, large))
    for command, index in product((small, large), (0, 1)):
        yield command, overwrite(index), command
        yield overwrite(index), overwrite(index), command
        yield command, overwrite(index)
    yield (Primary((overwrite(1), small), times=2),)
    # The last dispatch binds nothing, and the fill shows whether it ran.
    first, second = c.Dispatch(2, 3, c.Region(0, 64, 32)), c.Dispatch(3, 2, c.Region(16, 128, 48))
    around = first, second, c.FillBuffer(2, 128, 48, "0x0"), small, second
    yield around
    if queue.conditionals:
        yield from ((Conditional(around, predicate),) for predicate in ("0x0", "0x1"))


def neighbours(first_form: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Large and small in each order, repeated, submitted again, after clears and between dispatches."""
    queue = Queue(caps.enabled("default"), family=families_for(caps, ("GRAPHICS",))[0])
    resolves = first_form is c.ResolveImage
    other = _OTHER_FORMATS.get(first_form, "R8G8B8A8_UNORM")
    usage = (*TRANSFER, *("COLOR_ATTACHMENT", "SAMPLED") * resolves)
    source = Image("R8G8B8A8_UNORM", (_WIDTH, _HEIGHT, 1), samples=4 if resolves else 1, usage=usage)
    buffers = tuple(Buffer(_SIZE, at, usage=(*TRANSFER, "STORAGE_BUFFER")) for at in range(4))
    for format in dict.fromkeys((source.format, other)):
        images = source, Image(format, source.extent)
        for steps in _programs(any_form(first_form, caps, choose), queue, choose, images):
            yield queue.case(choose, steps, (Memory(_SIZE),) * 4, buffers, images)
