"""The images and steps of a case as it is built, and the three kinds of clear."""

from typing import Literal

import msgspec
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import ClearValue, Rect
from cts.case.layouts import LAYOUTS
from cts.case.program import Attachment, Case, Link, Primary, RenderPass, Step, Subpass
from cts.case.resources import TRANSFER, Image, LoadOp, View
from cts.spec.formats import FORMATS
from cts.strategies.attachment_clears.render_passes import any_rect
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_clears.valid import image_clear
from cts.strategies.images import attachment_usage, clear_value, sample_counts, tilings
from cts.strategies.recording import Queue, with_any_barriers
from cts.strategies.values import patterned

ClearKind = Literal["image", "attachments", "load"]
CLEAR_KINDS: tuple[ClearKind, ...] = ("image", "attachments", "load")
_LINKS: tuple[Link, ...] = ("submit", "batch", "semaphore", "fence")
_FEATURES = {"SAMPLED": "SAMPLED_IMAGE", "STORAGE": "STORAGE_IMAGE"}


class Target(msgspec.Struct, frozen=True):
    """The layers of one level that are cleared and used."""

    image: int
    level: int = 0
    layer: int = 0
    layers: int = 1

    def view(self, layout: str | None = None) -> View:
        return View(self.image, self.level, self.layer, layout)


class Scene:
    def __init__(self, caps: Capabilities, choose: Choices, split: float = 0.0) -> None:
        """`split` is how likely two command buffers are. That can hide a bug, so sweeps begin without it."""
        self.caps, self.choose, self._split = caps.enabled("default"), choose, split
        self.images: list[Image] = []
        self.steps: list[Step] = []
        # The queue families of the steps that are not on the default one, by position.
        self.families: dict[int, int] = {}

    def add(
        self, format: str, size: tuple[int, int], samples: int = 1, levels: int = 1, layers: int = 1
    ) -> int:
        """An image that can be rendered to."""
        limits = self.caps.image_limits(format, "2D", "OPTIMAL")
        if (
            not limits
            or "OPTIMAL" not in tilings(self.caps, format, True)
            or samples not in sample_counts(self.caps, format)
        ):
            raise Lacks("needs its format and sample count as an attachment")
        usage = (*TRANSFER, attachment_usage(format), *["SAMPLED"] * (samples > 1))
        levels = min(levels, max(size).bit_length())
        self.images.append(Image(format, (*size, 1), "2D", levels, layers, samples, usage=usage))
        return len(self.images) - 1

    def beside(
        self, target: Target, format: str, samples: int = 1, most: int = 1 << 14, offset: bool = True
    ) -> Target:
        """A new image for what is read from the target, of up to `most` texels a side.

        With `offset`, it may be a later level and layer.
        """
        area, spare = self.area(target), int(self.choose.chance(0.15) and offset)
        level = spare * (samples == 1 and area.width < 200)
        size = min(area.width, most) << level, min(area.height, most) << level
        index = self.add(format, size, samples, level + 1, target.layers + spare)
        return Target(index, level, spare, target.layers)

    def need(self, target: Target, usage: str = "", mutable: bool = False) -> None:
        image = self.images[target.image]
        if usage in _FEATURES and not self.has(target, _FEATURES[usage]):
            raise Lacks(f"needs the format feature {_FEATURES[usage]}")
        if usage == "STORAGE" and image.samples > 1:
            raise Lacks("needs one sample")
        more = (usage,) * bool(usage and usage not in image.usage)
        flags = ("MUTABLE_FORMAT",) if mutable else image.flags
        self.images[target.image] = replace(image, usage=image.usage + more, flags=flags)

    def has(self, target: Target, feature: str) -> bool:
        return self.caps.format_has(self.images[target.image].format, "OPTIMAL", feature)

    def aspects(self, target: Target) -> tuple[str, ...]:
        return FORMATS[self.images[target.image].format].aspects

    def area(self, target: Target) -> Rect:
        return Rect(0, 0, *self.images[target.image].level_extent(target.level)[:2])

    def part(self, area: Rect, probability: float) -> Rect:
        return any_rect(self.choose, area) if self.choose.chance(probability) else area

    def layouts(self, target: Target) -> list[str]:
        """Those that the image can have with the usage that it has so far."""
        image, features = self.images[target.image], (None, *self.caps.features)
        return [name for name, each in LAYOUTS.items() if each.suits(image) and each.feature in features]

    def value(self, format: str, pattern: int | None = None) -> ClearValue:
        described = FORMATS[format]
        words = {
            each: patterned(described.layout(each), self.choose.below, pattern) for each in described.aspects
        }
        return clear_value(format, words)

    def render_pass(self, *targets: Target) -> RenderPass:
        """One that loads and stores all that the targets share, and has nothing in it."""
        views = tuple(Attachment(each.image, each.level, each.layer, each.layers) for each in targets)
        colors = tuple(at for at, each in enumerate(targets) if self.aspects(each) == ("COLOR",))
        dynamic = self.choose.chance(0.4) and "dynamicRendering" in self.caps.features
        subpass = Subpass(colors=colors)
        for at in set(range(len(targets))) - set(colors):
            depth, stencil = (
                at if each in self.aspects(targets[at]) or not dynamic else None
                for each in ("DEPTH", "STENCIL")
            )
            subpass = replace(subpass, depth=depth, stencil=stencil)
        areas = list(map(self.area, targets))
        area = Rect(0, 0, min(each.width for each in areas), min(each.height for each in areas))
        return RenderPass(views, area, (subpass,), min(each.layers for each in targets), dynamic)

    def clear(
        self,
        kind: ClearKind,
        target: Target,
        partial: float = 0.0,
        pattern: int | None = None,
        only: str = "",
    ) -> Step:
        """`partial` is how likely it is to leave out an aspect, and some texels. `only` is the one aspect."""
        image, choose = self.images[target.image], self.choose
        aspects = (only,) if only else self.aspects(target)
        value = self.value(image.format, pattern)
        aspects = (choose.pick(aspects),) if choose.chance(partial) else aspects
        if kind == "image":
            levels = 1 if choose.chance(0.3) else image.levels - target.level
            where = c.Range(aspects, target.level, levels, target.layer, target.layers)
            return image_clear(choose, target.image, image, value, (where,))
        block = self.render_pass(target)
        if kind == "load":
            view = loading(choose, block.attachments[0], aspects, value)
            if only:
                view = replace(view, **{"stencil_load_op" if only == "DEPTH" else "load_op": "LOAD"})
            return replace(block, attachments=(view,), area=self.part(block.area, partial))
        rect = c.ClearRect(self.part(block.area, partial), 0, target.layers)
        return then(block, c.ClearAttachments((c.ClearAttachment(aspects, value),), (rect,)))

    def case(self) -> Case:
        steps = tuple(self.steps)
        if self.families:
            placed = (Primary((step,), self.families.get(at)) for at, step in enumerate(steps))
            steps = (*placed, *[Primary(())] * (len(steps) - 1 in self.families))
        elif self._split and self.choose.chance(self._split) and len(steps) > 1:
            # What a driver notes about an image while it records is lost between command buffers.
            cut = self.choose.between(1, len(steps) - 1)
            after = self.choose.pick(_LINKS)
            steps = Primary(steps[:cut]), Primary(steps[cut:], after=after)
        case = Queue(self.caps).case(self.choose, steps, images=tuple(self.images))
        return with_any_barriers(self.caps, self.choose, case)


def loading(choose: Choices, view: Attachment, aspects: tuple[str, ...], value: ClearValue) -> Attachment:
    """With these aspects cleared by the load operation, and the other of two now and then given up."""
    other: LoadOp = "DONT_CARE" if choose.chance(0.3) else "LOAD"
    return replace(
        view,
        load_op=other if aspects == ("STENCIL",) else "CLEAR",
        stencil_load_op="CLEAR" if "STENCIL" in aspects else other,
        clear=value,
    )


def then(block: RenderPass, *steps: Step) -> RenderPass:
    """With more steps in its last subpass."""
    *earlier, last = block.subpasses
    return replace(block, subpasses=(*earlier, replace(last, commands=last.commands + steps)))
