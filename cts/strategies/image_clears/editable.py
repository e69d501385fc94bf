"""A small valid clear of an image, for a violation to change."""

from collections.abc import Callable
from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING, Count, Flags
from cts.case.resources import Image
from cts.spec.formats import FORMATS, Format
from cts.strategies.choices import Choices, grouped
from cts.strategies.image_clears.valid import COLOR, DEPTH_STENCIL, ImageClear
from cts.strategies.violation import CommandSetup, array_with

ImageKind = type[ImageClear]
# Every device can clear the first of each, and render to it.
COLOR_FORMATS = ("R8G8B8A8_UNORM", "R32_UINT", "R16G16B16A16_SFLOAT", "B8G8R8A8_UNORM", "R8_UNORM")
DEPTH_STENCIL_FORMATS = ("D16_UNORM", "D32_SFLOAT_S8_UINT", "D24_UNORM_S8_UINT", "D32_SFLOAT", "S8_UINT")


def usable(caps: Capabilities, name: str, *features: str) -> bool:
    """Whether there are 2D images of this format, with these features besides transfers."""
    # Before maintenance1 the transfer features are implied.
    transfers = ("TRANSFER_SRC", "TRANSFER_DST") if "VK_KHR_maintenance1" in caps.features else ()
    exists = caps.image_limits(name, "2D", "OPTIMAL") is not None
    return exists and caps.format_has(name, "OPTIMAL", *transfers, *features)


def formats_where(test: Callable[[Format], bool], *features: str) -> Callable[[Capabilities], list[str]]:
    candidates = [name for name, format in FORMATS.items() if test(format)]
    return lambda caps: [name for name in candidates if usable(caps, name, *features)]


def depth_stencil_formats(
    has: str | None = None, lacks: str | None = None, *features: str
) -> Callable[[Capabilities], list[str]]:
    candidates = [
        name
        for name in DEPTH_STENCIL_FORMATS
        if (has is None or has in FORMATS[name].aspects) and lacks not in FORMATS[name].aspects
    ]
    return lambda caps: [name for name in candidates if usable(caps, name, *features)]


def color_formats(caps: Capabilities, *features: str) -> list[str]:
    return [name for name in COLOR_FORMATS if usable(caps, name, *features)]


def with_element(items: tuple[Any, ...], index: int, **changes: Any) -> tuple[Any, ...]:
    return (*items[:index], replace(items[index], **changes), *items[index + 1 :])


class Clear(msgspec.Struct, frozen=True):
    """A clear of an image."""

    command: ImageClear
    image: Image
    # The range that a violation changes.
    edited: int
    protected: bool = False

    @property
    def range(self) -> cmd.Range:
        return self.command.ranges[self.edited]

    def with_command(self, **changes: Any) -> "Clear":
        return replace(self, command=replace(self.command, **changes))

    def with_image(self, **changes: Any) -> "Clear":
        return replace(self, image=replace(self.image, **changes))

    def with_range(self, **changes: Any) -> "Clear":
        return self.with_command(ranges=with_element(self.command.ranges, self.edited, **changes))

    def with_aspects(self, aspects: Flags) -> "Clear":
        """Sets the aspects of every range."""
        return self.with_command(ranges=tuple(replace(each, aspects=aspects) for each in self.command.ranges))

    def setup(self) -> CommandSetup:
        return CommandSetup(self.command, images=(self.image,), protected=self.protected)


def _part(choose: Choices, total: int) -> tuple[int, Count]:
    base = choose.below(total)
    return base, REMAINING if choose.chance(0.25) else choose.between(1, total - base)


def some_aspects(choose: Choices, format: str) -> Flags:
    aspects = FORMATS[format].aspects
    return choose.subset(aspects) or aspects


@grouped
def clear(
    kind: ImageKind, caps: Capabilities, choose: Choices, format: str | None = None, *, plain: bool = False
) -> Clear:
    """A `plain` image has a shape that every format allows."""
    color = kind is COLOR
    format = format or choose.pick(color_formats(caps) if color else depth_stencil_formats()(caps))
    image = Image(format, (8, 8, 1))
    if not plain:
        shapes = [image, Image(format, (8, 1, 1), "1D"), Image(format, (8, 4, 8), "3D")]
        options = [
            (each, caps.image_limits(format, each.type, "OPTIMAL")) for each in shapes[: 3 if color else 1]
        ]
        image, limits = choose.pick([(each, limits) for each, limits in options if limits])
        layers = 1 if image.type == "3D" else choose.between(1, min(6, limits.layers))
        image = replace(image, levels=choose.between(1, min(4, limits.levels)), layers=layers)

    def any_range() -> cmd.Range:
        aspects = ("COLOR",) if color else some_aspects(choose, format)
        return cmd.Range(aspects, *_part(choose, image.levels), *_part(choose, image.layers))

    made, edited = array_with(choose, (2, 3, 6), any_range)
    ranges = tuple(made)
    layout = choose.turn(("TRANSFER_DST_OPTIMAL", "GENERAL"))
    command: ImageClear = (
        COLOR(0, (0, 0, 0, 0), ranges, layout) if color else DEPTH_STENCIL(0, "0.5", 1, ranges, layout)
    )
    return Clear(command, image, edited)
