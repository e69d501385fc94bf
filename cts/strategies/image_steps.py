"""The clears, layout changes and render passes of a program."""

from collections.abc import Collection

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.program import Attachment, RenderPass, Step, Subpass
from cts.case.resources import TRANSFER, Image
from cts.case.subresources import view_format
from cts.spec.formats import FORMATS
from cts.strategies.attachment_clears.render_passes import any_attachment_clear, any_draw, any_render_pass
from cts.strategies.attachment_clears.valid import around, reinterpreted
from cts.strategies.choices import Choices, grouped
from cts.strategies.image_clears.valid import (
    COLOR,
    DEPTH_STENCIL,
    ImageClear,
    again,
    any_range,
    any_ranges,
    image_clear,
    kind_for,
)
from cts.strategies.images import (
    COLOR_FORMATS,
    COMMON,
    DEPTH_STENCIL_FORMATS,
    any_format,
    any_image,
    any_value,
    attachment_usage,
    sample_counts,
    side,
    tilings,
)
from cts.strategies.probe_bugs import drawable
from cts.strategies.recording import Queue

# A draw needs a pipeline for each combination of formats, so most programs keep to a few.
_COLORS = ("R8G8B8A8_UNORM", "R8G8B8A8_UNORM", "R32_UINT")
_COMMON_COLORS = tuple(each for each in COMMON if each in COLOR_FORMATS)
_DEPTH_STENCILS = ("D32_SFLOAT_S8_UINT", "D24_UNORM_S8_UINT")


class ImageSteps:
    """`kinds` are the commands that it may use. Without `loads`, no render pass clears as it begins."""

    def __init__(
        self, queue: Queue, choose: Choices, kinds: Collection[type[c.Command]], draws: bool, loads: bool
    ) -> None:
        self._queue, self._draws, self._loads = queue, draws, loads
        self.images = self._attachable_images(choose, DEPTH_STENCIL in kinds and COLOR not in kinds)
        self._attachable = len(self.images)
        self.images += self._alias(choose)
        self._clearable = [at for at, image in enumerate(self.images) if kind_for(image.format) in kinds]
        self._clears: list[ImageClear] = []
        self._passes: list[RenderPass] = []

    @grouped
    def _attachable_images(self, choose: Choices, with_depth: bool) -> list[Image]:
        caps, draws = self._queue.caps, self._draws
        formats = [choose.pick(_COLORS), *["R8G8B8A8_UNORM"] * choose.chance(0.3)]
        if choose.chance(0.6) or with_depth:
            formats.append(next((each for each in _DEPTH_STENCILS if tilings(caps, each, True)), "D16_UNORM"))
        multisampled = choose.chance(0.08) and all(4 in sample_counts(caps, each) for each in formats)
        if choose.chance(0.12 if draws else 0.6) and not multisampled:
            others = _COMMON_COLORS if draws else COLOR_FORMATS
            pools = (others if each in _COLORS else DEPTH_STENCIL_FORMATS for each in formats)
            formats = [any_format(caps, choose, pool, True) for pool in pools]
        if choose.chance(0.4 if draws else 0.7) and not multisampled:
            size, layers = (side(choose, 70), side(choose, 20)), choose.pick((1, 2, 3, 9))
            images = [
                any_image(caps, choose, each, size, layers, attachment=True, shaders=False)
                for each in formats
            ]
        else:
            extent = side(choose, 66) + 3, side(choose, 16) + 3, 1
            images = [self._image(choose, format, extent, multisampled) for format in formats]
        return [drawable(caps, image) for image in images] if draws else images

    @grouped
    def _image(self, choose: Choices, format: str, extent: tuple[int, int, int], multisampled: bool) -> Image:
        sampled = choose.chance(0.15) and not multisampled and format == "R8G8B8A8_UNORM"
        return Image(
            format,
            extent,
            levels=1 if multisampled else choose.between(1, 2),
            layers=choose.pick((1, 2, 3)),
            samples=4 if multisampled else 1,
            usage=(*TRANSFER, attachment_usage(format), *["SAMPLED"] * (sampled or multisampled)),
            sampled=sampled,
        )

    @grouped
    def _alias(self, choose: Choices) -> list[Image]:
        """Now and then, one more image in the memory of the first."""
        if not choose.chance(0.2):
            return []
        caps = self._queue.caps
        format = any_format(caps, choose, choose.pick((COLOR_FORMATS, DEPTH_STENCIL_FORMATS)), False)
        size = side(choose, 70), side(choose, 20)
        return [
            replace(
                any_image(caps, choose, format, size, choose.between(1, 3), shaders=False), offset=0, reuses=0
            )
        ]

    def clear(self, choose: Choices) -> Step:
        if choose.chance(0.5) and self._clears:
            step = choose.pick(self._clears[:-4:-1])
            if choose.chance(0.6):
                step = again(self._queue, choose, self.images[step.image], step)
        else:
            index = choose.pick(self._clearable)
            image = self.images[index]
            # A clear of the whole image is what drivers keep a record of, rather than write.
            whole = (c.Range(FORMATS[image.format].aspects, 0, image.levels, 0, image.layers),)
            ranges = any_ranges(choose, image) if choose.chance(0.65) else whole
            step = image_clear(choose, index, image, any_value(self._queue, choose, image.format), ranges)
        self._clears.append(step)
        return step

    def transition(self, choose: Choices) -> Step:
        index = choose.below(len(self.images))
        image = self.images[index]
        where = replace(any_range(choose, image), aspects=FORMATS[image.format].aspects)
        layouts = ["GENERAL", "TRANSFER_SRC_OPTIMAL", "TRANSFER_DST_OPTIMAL"]
        layouts += [f"{usage}_OPTIMAL" for usage in image.usage if usage == attachment_usage(image.format)]
        layouts += ["SHADER_READ_ONLY_OPTIMAL"] * ("SAMPLED" in image.usage)
        return c.Transition(index, where, choose.pick(layouts), choose.chance(0.25))

    def render_pass(self, choose: Choices) -> Step:
        queue = self._queue
        if choose.chance(0.15) and self._passes:
            return choose.pick(self._passes)
        views = [self._view(choose, index) for index in choose.subset(range(self._attachable), 0.8) or [0]]

        def contents(block: RenderPass, subpass: Subpass) -> tuple[Step, ...]:
            made: list[Step] = []

            def step() -> Step:
                if choose.chance(0.4 if len(made) > 1 else 0.1) and made:
                    # The same again after something else, which a driver may take for redundant.
                    made.append(choose.pick(made[:-1] or made))
                else:
                    make = any_draw if self._draws and choose.chance(0.45) else any_attachment_clear
                    made.append(make(queue, choose, self.images, block, subpass))
                return made[-1]

            least = int(not self._loads and subpass is block.subpasses[0])
            count = choose.between(2, 5) if self._draws else choose.between(least, 3)
            return tuple(choose.repeat(count, step, least))

        block = any_render_pass(queue, choose, self.images, views, contents, 0.3 * self._loads, self._draws)
        self._passes.append(block)
        return around(queue, choose, block)

    def renewed(self, choose: Choices, step: Step) -> Step:
        """An image clear or a render pass with other clear values. Any other step stays as it is."""
        if isinstance(step, RenderPass):
            return replace(
                step, attachments=tuple(self._renewed_load(choose, each) for each in step.attachments)
            )
        if not isinstance(step, ImageClear):
            return step
        image = self.images[step.image]
        return image_clear(
            choose, step.image, image, any_value(self._queue, choose, image.format), step.ranges
        )

    def _renewed_load(self, choose: Choices, view: Attachment) -> Attachment:
        if "CLEAR" not in (view.load_op, view.stencil_load_op):
            return view
        return replace(view, clear=any_value(self._queue, choose, view_format(self.images[view.image], view)))

    @grouped
    def _view(self, choose: Choices, index: int) -> Attachment:
        image = self.images[index]
        format = None if self._draws else reinterpreted(self._queue.caps, choose, image)
        return Attachment(index, int(choose.chance(0.2) and image.levels > 1), format=format)
