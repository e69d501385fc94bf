"""The clears, layout changes and render passes of a program."""

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.program import Attachment, RenderPass, Step, Subpass
from cts.case.resources import TRANSFER, Image
from cts.case.subresources import view_format
from cts.spec.formats import FORMATS
from cts.strategies.attachments import around, reinterpreted
from cts.strategies.choices import Choices
from cts.strategies.image_clears import ImageClear, again, any_range, any_ranges, image_clear
from cts.strategies.images import (
    COLOR_FORMATS,
    COMMON,
    DEPTH_STENCIL_FORMATS,
    any_format,
    any_image,
    any_value,
    attachment_usage,
    drawable,
    sample_counts,
    side,
    tilings,
)
from cts.strategies.render_passes import any_attachment_clear, any_draw, any_render_pass
from cts.strategies.setting import Setting

# A draw needs a pipeline for each combination of formats, so most programs keep to a few.
_COLORS = ("R8G8B8A8_UNORM", "R8G8B8A8_UNORM", "R32_UINT")
_COMMON_COLORS = tuple(each for each in COMMON if each in COLOR_FORMATS)
_DEPTH_STENCILS = ("D32_SFLOAT_S8_UINT", "D24_UNORM_S8_UINT")


class ImageSteps:
    def __init__(self, setting: Setting, choose: Choices, draws: bool) -> None:
        self._setting, self._choose, self._draws = setting, choose, draws
        caps = setting.caps
        formats = [choose.pick(_COLORS), *["R8G8B8A8_UNORM"] * choose.chance(0.3)]
        if choose.chance(0.6):
            formats.append(next((each for each in _DEPTH_STENCILS if tilings(caps, each, True)), "D16_UNORM"))
        multisampled = all(4 in sample_counts(caps, each) for each in formats) and choose.chance(0.08)
        if not multisampled and choose.chance(0.12 if draws else 0.6):
            others = _COMMON_COLORS if draws else COLOR_FORMATS
            pools = (others if each in _COLORS else DEPTH_STENCIL_FORMATS for each in formats)
            formats = [any_format(caps, choose, pool, True) for pool in pools]
        extent = side(choose, 66) + 3, side(choose, 16) + 3, 1
        self.images = [self._image(format, extent, multisampled) for format in formats]
        if not multisampled and choose.chance(0.4 if draws else 0.7):
            size, layers = (side(choose, 70), side(choose, 20)), choose.pick((1, 2, 3, 9))
            self.images = [
                any_image(caps, choose, each, size, layers, attachment=True, shaders=False)
                for each in formats
            ]
        if draws:
            self.images = [drawable(image) for image in self.images]
        self._attachable = len(self.images)
        if choose.chance(0.2):
            format = any_format(caps, choose, choose.pick((COLOR_FORMATS, DEPTH_STENCIL_FORMATS)), False)
            size = side(choose, 70), side(choose, 20)
            newcomer = any_image(caps, choose, format, size, choose.between(1, 3), shaders=False)
            self.images.append(replace(newcomer, offset=0, reuses=0))
        self._clears: list[ImageClear] = []
        self._passes: list[RenderPass] = []

    def _image(self, format: str, extent: tuple[int, int, int], multisampled: bool) -> Image:
        choose = self._choose
        sampled = not multisampled and format == "R8G8B8A8_UNORM" and choose.chance(0.15)
        return Image(
            format,
            extent,
            levels=1 if multisampled else choose.between(1, 2),
            layers=choose.pick((1, 2, 3)),
            samples=4 if multisampled else 1,
            usage=(*TRANSFER, attachment_usage(format), *["SAMPLED"] * (sampled or multisampled)),
            sampled=sampled,
        )

    def clear(self) -> Step:
        choose = self._choose
        if self._clears and choose.chance(0.5):
            earlier = choose.pick(self._clears[-3:])
            step = (
                earlier
                if choose.chance(0.4)
                else again(self._setting, choose, self.images[earlier.image], earlier)
            )
        else:
            index = choose.below(len(self.images))
            image = self.images[index]
            # A clear of the whole image is what drivers keep a record of, rather than write.
            whole = (c.Range(FORMATS[image.format].aspects, 0, image.levels, 0, image.layers),)
            ranges = whole if choose.chance(0.35) else any_ranges(choose, image)
            step = image_clear(choose, index, image, any_value(self._setting, choose, image.format), ranges)
        self._clears.append(step)
        return step

    def transition(self) -> Step:
        choose = self._choose
        index = choose.below(len(self.images))
        image = self.images[index]
        where = replace(any_range(choose, image), aspects=FORMATS[image.format].aspects)
        layouts = [
            "GENERAL",
            "TRANSFER_SRC_OPTIMAL",
            "TRANSFER_DST_OPTIMAL",
        ]
        layouts += [f"{usage}_OPTIMAL" for usage in image.usage if usage == attachment_usage(image.format)]
        layouts += ["SHADER_READ_ONLY_OPTIMAL"] * ("SAMPLED" in image.usage)
        return c.Transition(index, where, choose.pick(layouts), choose.chance(0.25))

    def render_pass(self) -> Step:
        choose, setting = self._choose, self._setting
        if self._passes and choose.chance(0.15):
            return choose.pick(self._passes)
        chosen = [index for index in range(self._attachable) if not choose.chance(0.2)] or [0]
        views = [self._view(index) for index in chosen]
        self._passes.append(
            any_render_pass(setting, choose, self.images, views, self._contents, plain=self._draws)
        )
        return around(setting, choose, self._passes[-1])

    def renewed(self, step: Step) -> Step:
        """An image clear or a render pass with other clear values. Any other step stays as it is."""
        if isinstance(step, RenderPass):
            return replace(step, attachments=tuple(map(self._renewed_load, step.attachments)))
        if not isinstance(step, ImageClear):
            return step
        image = self.images[step.image]
        value = any_value(self._setting, self._choose, image.format)
        return image_clear(self._choose, step.image, image, value, step.ranges)

    def _renewed_load(self, view: Attachment) -> Attachment:
        if "CLEAR" not in (view.load_op, view.stencil_load_op):
            return view
        format = view_format(self.images[view.image], view)
        return replace(view, clear=any_value(self._setting, self._choose, format))

    def _view(self, index: int) -> Attachment:
        image, choose = self.images[index], self._choose
        format = None if self._draws else reinterpreted(self._setting.caps, choose, image)
        return Attachment(index, int(image.levels > 1 and choose.chance(0.2)), format=format)

    def _contents(self, block: RenderPass, subpass: Subpass) -> tuple[Step, ...]:
        choose, steps = self._choose, list[Step]()
        for _ in range(choose.between(2, 5) if self._draws else choose.between(0, 3)):
            if steps and choose.chance(0.4 if len(steps) > 1 else 0.1):
                # The same again after something else, which a driver may take for redundant.
                steps.append(choose.pick(steps[:-1] or steps))
            else:
                make = any_draw if self._draws and choose.chance(0.45) else any_attachment_clear
                steps.append(make(self._setting, choose, self.images, block, subpass))
        return tuple(steps)
