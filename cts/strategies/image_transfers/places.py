"""Where regions lie in an image: apart, and aligned to its blocks and to the queue's granularity."""

from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING, Flags
from cts.case.regions import Extent, Layers, Offset, blocks
from cts.case.resources import Image
from cts.case.subresources import Part, is_depth_stencil, parts
from cts.strategies.choices import Choices, grouped

Granularity = tuple[int, int, int]
FINEST: Granularity = (1, 1, 1)
# A granularity of 0 allows whole levels only, as if one step were larger than any image.
_WHOLE = 1 << 20
# A start and a count.
Span = tuple[int, int]


class Place(msgspec.Struct, frozen=True, gc=False):
    """A box in one part of an image. Each of its members is by slice, row and column."""

    part: Part
    # The texels or layers in the part, and in one step.
    sizes: tuple[int, ...]
    steps: tuple[int, ...]
    # In steps, of which the last may be partial.
    spans: tuple[Span, ...]

    @classmethod
    def whole(cls, image: Image, part: Part, granularity: Granularity = FINEST) -> "Place":
        across, down, deep = (each or _WHOLE for each in granularity)
        sizes = part.shape[0], part.extent[1], part.extent[0]
        steps = deep if image.type == "3D" else 1, down * part.block[1], across * part.block[0]
        return cls(part, sizes, steps, tuple((0, blocks(*each)) for each in zip(sizes, steps, strict=True)))

    def along(self, axis: int, span: Span) -> "Place":
        return replace(self, spans=(*self.spans[:axis], span, *self.spans[axis + 1 :]))

    def texels(self) -> list[Span]:
        return [
            (start * step, min(count * step, size - start * step))
            for (start, count), step, size in zip(self.spans, self.steps, self.sizes, strict=True)
        ]

    def offset(self, image: Image) -> Offset:
        (z, _), (y, _), (x, _) = self.texels()
        return Offset(x, y, z if image.type == "3D" else 0)

    def extent(self, deep: bool) -> Extent:
        (_, depth), (_, height), (_, width) = self.texels()
        return Extent(width, height, depth if deep else 1)

    def layers(self, caps: Capabilities, choose: Choices, image: Image, aspects: Flags = ()) -> Layers:
        if image.type == "3D":
            return Layers(aspects or (self.part.aspect,), self.part.level)
        first, count = self.spans[0]
        remaining = choose.chance(0.3) and first + count == image.layers and "maintenance5" in caps.features
        return Layers(
            aspects or (self.part.aspect,), self.part.level, first, REMAINING if remaining else count
        )


def whole_places(image: Image, granularity: Granularity = FINEST) -> list[Place]:
    """One for each level and plane. Depth stands for stencil too."""
    own = parts(image)[: image.levels] if is_depth_stencil(image.format) else parts(image)
    return [Place.whole(image, part, granularity) for part in own]


@grouped
def inside(choose: Choices, place: Place) -> Place:
    """All of it, all but a margin on some sides, or any box in it."""
    kind = choose.below(6)
    if kind < 2:
        return place
    spans = []
    for start, count in place.spans:
        # Drivers have paths for whole rows and whole slices.
        if count > 1 and choose.chance(0.4 if kind < 4 else 0.85):
            length = choose.pick((choose.between(1, count), count - 1, 1, 1 << count.bit_length() - 1))
            start, count = start + choose.pick((choose.below(count - length + 1), 0, count - length)), length
        spans.append((start, count))
    return replace(place, spans=tuple(spans))


@grouped
def apart(choose: Choices, places: Sequence[Place], count: int) -> list[Place]:
    """Up to `count` boxes in these places, of which no two overlap. Many touch."""
    found = list(places)
    if count == 1:
        return [found[choose.below(len(found)) * choose.chance(0.6)]]
    for _ in range(3 * count if len(found) < count else count * choose.chance(0.5)):
        at = choose.below(len(found))
        if axes := [axis for axis, (_, length) in enumerate(found[at].spans) if length > 1]:
            axis = choose.pick(axes)
            start, length = found[at].spans[axis]
            cut = choose.pick((length // 2, choose.between(1, length - 1)))
            found[at : at + 1] = (
                found[at].along(axis, (start, cut)),
                found[at].along(axis, (start + cut, length - cut)),
            )
        if len(found) > count:
            break
    if choose.chance(0.5):
        return choose.shuffled(found)[:count]
    first = choose.below(max(len(found) - count, 0) + 1)
    return found[first : first + count]


@grouped
def paired(choose: Choices, source: Place, target: Place) -> tuple[Place, Place] | None:
    """Boxes of one size, in the source and at a corner of the target. None if none can be.

    Where both sides have steps of the same size, a partial step can only go to one that is as short.
    """
    same = choose.chance(0.25)
    for axis, ((s, room), (t, count)) in enumerate(zip(source.spans, target.spans, strict=True)):
        step, at_end = source.steps[axis], False
        if step == target.steps[axis]:
            ends = (source, s + room), (target, t + count)
            tails = [each.sizes[axis] % step * (end * step > each.sizes[axis]) for each, end in ends]
            at_end = tails[0] == tails[1] != 0 and (min(room, count) == 1 or choose.chance(0.8))
            if not at_end:
                room, count = room - bool(tails[0]), count - bool(tails[1])
        if not (length := min(room, count)):
            return None
        if at_end:
            first, other = s + room - length, t + count - length
        else:
            other = t + choose.pick((0, count - length))
            first = s + choose.pick((0, choose.below(room - length + 1), room - length))
            first = other if same and s <= other <= s + room - length else first
        source, target = source.along(axis, (first, length)), target.along(axis, (other, length))
    return source, target
