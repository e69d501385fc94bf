"""Programs of mixed commands over a few shared resources, in which each command leans on an earlier one."""

from collections.abc import Callable
from itertools import groupby, pairwise

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import WHOLE_SIZE
from cts.case.program import Attachment, Case, DeviceKind, Link, Primary, RenderPass, Step, Subpass
from cts.case.resources import TRANSFER, Image
from cts.case.walk import walk_steps
from cts.spec.formats import FORMATS
from cts.strategies.attachments import around
from cts.strategies.buffers import ADDRESSED, fill_word, queues_of, write
from cts.strategies.choices import Choices
from cts.strategies.copies import copy
from cts.strategies.image_clears import ImageClear, again, any_range, any_ranges, image_clear
from cts.strategies.images import (
    COLOR_FORMATS,
    DEPTH_STENCIL_FORMATS,
    any_format,
    any_image,
    any_value,
    attachment_usage,
    sample_counts,
    side,
    tilings,
)
from cts.strategies.render_passes import any_attachment_clear, any_draw, any_render_pass
from cts.strategies.setting import Setting, families_for, rearranged, secondary
from cts.strategies.sizes import KIB, MIB, MOST_UPDATE, any_count, any_size
from cts.strategies.stock import Stock

# A draw needs a pipeline for each combination of formats, so there are few.
_COLORS = ("R8G8B8A8_UNORM", "R8G8B8A8_UNORM", "R32_UINT")
_DEPTH_STENCILS = ("D32_SFLOAT_S8_UINT", "D24_UNORM_S8_UINT")
_LINKS: tuple[Link, ...] = ("submit", "batch", "semaphore", "fence", "reset", "begin")
_Write = c.FillBuffer | c.UpdateBuffer | c.FillMemory | c.UpdateMemory


class _BufferSteps:
    """Ranges repeat, touch and overlap those of earlier commands, and copies read what was written."""

    def __init__(self, caps: Capabilities, choose: Choices, dispatches: bool) -> None:
        self._choose = choose
        self._commands: list[type[c.Command]] = [
            c.FillBuffer,
            c.FillBuffer,
            c.UpdateBuffer,
            c.CopyBuffer,
            c.CopyBuffer,
        ]
        self._commands += [c.CopyBuffer2] * ("VK_KHR_copy_commands2" in caps.features)
        addressed = "deviceAddressCommands" in caps.features and choose.chance(0.5)
        self._commands += ADDRESSED * addressed
        usage = ("STORAGE_BUFFER",) * dispatches + ("SHADER_DEVICE_ADDRESS",) * addressed
        self.stock = stock = Stock(caps, choose, usage)
        most = choose.pick((2 * KIB,) * 30 + (32 * KIB,) * 9 + (512 * KIB,) * 8 + (3 * MIB,))
        size = any_size(choose, 1, most, most // 8) + 64
        stock.add(size, sparse=not dispatches)
        if choose.chance(0.3):
            # The second of these is a new resource in memory that the first has used, and the reverse.
            stock.add_aliases(size)
        else:
            stock.add(size + choose.below(64), sparse=False)
        self._ranges: list[tuple[int, int, int]] = []
        self._steps: list[Step] = []

    def _range(self, unit: int) -> tuple[int, int, int]:
        choose = self._choose
        buffer = choose.below(len(self.stock.buffers))
        total = self.stock.buffers[buffer].size
        most = total // choose.pick((16, 4, 1))
        size = any_size(choose, unit, most, most // 8 if choose.chance(0.4) else 1)
        offset = choose.below(total - size + 1)
        if self._ranges and choose.chance(0.75):
            earlier, start, length = self._ranges[-1] if choose.chance(0.6) else choose.pick(self._ranges)
            buffer = buffer if choose.chance(0.15) else earlier
            total = self.stock.buffers[buffer].size
            offset, size = choose.pick(
                (
                    (start, length),
                    (start + length, size),
                    (start + length, length),
                    (start - size, size),
                    (start + length // 2, size),
                    (start, size),
                    (start + length + unit, size),
                )
            )
        offset = min(max(offset, 0), total - unit) // unit * unit
        return buffer, offset, max(min(size, total - offset) // unit, 1) * unit

    def _region(self, unit: int) -> tuple[int, int, c.Region]:
        """Between two memories, so that source and destination never overlap."""
        buffers, choose = self.stock.buffers, self._choose
        one, offset, size = self._range(unit)
        other = choose.pick(
            [index for index, each in enumerate(buffers) if each.memory != buffers[one].memory]
        )
        size = min(size, buffers[other].size // unit * unit)
        elsewhere = min(
            offset if choose.chance(0.3) else choose.below(buffers[other].size), buffers[other].size - size
        )
        elsewhere -= elsewhere % unit
        if choose.chance(0.3):
            self._ranges += (other, elsewhere, size), (one, offset, size)
            return other, one, c.Region(elsewhere, offset, size)
        self._ranges += [(one, offset, size), (other, elsewhere, size)][:: choose.pick((1, -1))]
        return one, other, c.Region(offset, elsewhere, size)

    def dispatch(self) -> Step:
        return c.Dispatch(*self._region(4))

    def command(self) -> Step:
        choose, steps = self._choose, self._steps
        if steps and choose.chance(0.12):
            return choose.pick(steps[-4:])
        command = type(steps[-1]) if steps and choose.chance(0.3) else choose.pick(self._commands)
        assert issubclass(command, c.Command)
        if command in (c.CopyBuffer, c.CopyBuffer2, c.CopyMemory):
            src, dst, region = self._region(choose.pick((1, 4)))
            step = copy(self.stock, choose, command, src, dst, _pieces(choose, region))
        else:
            buffer, offset, size = self._range(4)
            size = min(size, MOST_UPDATE)
            self._ranges.append((buffer, offset, size))
            step = write(self.stock, choose, command, buffer, offset, size)
            if isinstance(step, c.FillBuffer) and choose.chance(0.1):
                last = (self.stock.buffers[buffer].size - 1) // 4 * 4
                step = c.FillBuffer(
                    buffer, last if choose.chance(0.2) else offset, WHOLE_SIZE, fill_word(choose)
                )
            # A driver that merges or drops commands looks for the same data.
            alike = [each for each in steps if isinstance(each, command)]
            if alike and isinstance(alike[-1], _Write) and choose.chance(0.4):
                step = replace(step, data=alike[-1].data)
        steps.append(step)
        return step


def _pieces(choose: Choices, region: c.Region) -> list[c.Region]:
    """The region whole, or cut up, thinned and in any order."""
    count = any_count(choose, 24) if choose.chance(0.4) else 1
    cuts = sorted({0, region.size, *(choose.below(region.size) for _ in range(count - 1))})
    pieces = [c.Region(region.src_offset + a, region.dst_offset + a, b - a) for a, b in pairwise(cuts)]
    return choose.shuffled(choose.subset(pieces, 0.8) or pieces)


class _ImageSteps:
    def __init__(self, setting: Setting, choose: Choices, draws: bool) -> None:
        self._setting, self._choose, self._draws = setting, choose, draws
        caps = setting.caps
        formats = [choose.pick(_COLORS), *["R8G8B8A8_UNORM"] * choose.chance(0.3)]
        if choose.chance(0.6):
            formats.append(next((each for each in _DEPTH_STENCILS if tilings(caps, each, True)), "D16_UNORM"))
        multisampled = all(4 in sample_counts(caps, each) for each in formats) and choose.chance(0.08)
        if not draws and not multisampled and choose.chance(0.6):
            pools = (COLOR_FORMATS if each in _COLORS else DEPTH_STENCIL_FORMATS for each in formats)
            formats = [any_format(caps, choose, pool, True) for pool in pools]
        extent = side(choose, 66) + 3, side(choose, 16) + 3, 1
        self.images = [self._image(format, extent, multisampled) for format in formats]
        if not draws and not multisampled and choose.chance(0.7):
            size, layers = (side(choose, 70), side(choose, 20)), choose.pick((1, 2, 3, 9))
            self.images = [
                any_image(caps, choose, each, size, layers, attachment=True, shaders=False)
                for each in formats
            ]
        self._attachable = len(self.images)
        if not multisampled and choose.chance(0.2):
            format = choose.pick(("R8G8B8A8_UNORM", "R16G16B16A16_SFLOAT", "D16_UNORM"))
            self.images.append(replace(self._image(format, (side(choose, 40), 5, 1), False), reuses=0))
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
            step = image_clear(
                choose,
                index,
                image,
                any_value(self._setting, choose, image.format),
                any_ranges(choose, image),
            )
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
            f"{attachment_usage(image.format)}_OPTIMAL",
        ]
        layouts += ["SHADER_READ_ONLY_OPTIMAL"] * ("SAMPLED" in image.usage)
        return c.Transition(index, where, choose.pick(layouts), choose.chance(0.25))

    def render_pass(self) -> Step:
        choose, setting = self._choose, self._setting
        if self._passes and choose.chance(0.15):
            return choose.pick(self._passes)
        chosen = [index for index in range(self._attachable) if not choose.chance(0.2)] or [0]
        views = [
            Attachment(index, int(self.images[index].levels > 1 and choose.chance(0.2))) for index in chosen
        ]
        self._passes.append(
            any_render_pass(setting, choose, self.images, views, self._contents, plain=self._draws)
        )
        return around(setting, choose, self._passes[-1])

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


def sequences(
    caps: Capabilities, choose: Choices, buffers: bool = True, images: bool = True, witnesses: bool = False
) -> Case:
    """From two commands to dozens. Short programs are common, since later commands cover up earlier ones."""
    family = families_for(caps, ("GRAPHICS",))[0] if images or witnesses else None
    kinds: list[DeviceKind] = ["default"] * 16
    if not witnesses:
        kinds.append("1.0")
        if images and UNRESTRICTED_DEPTH in caps.features:
            kinds += ["unrestricted_depth", "unrestricted_depth"]
    kind = choose.pick(kinds)
    setting = Setting(caps.enabled(kind), kind, family)
    length = choose.pick((3, 2, 4, 6, 8, 12, choose.between(13, 40)))
    makers: list[Callable[[], Step]] = []
    memory = _BufferSteps(setting.caps, choose, witnesses) if buffers else None
    targets = _ImageSteps(setting, choose, witnesses) if images else None
    if memory:
        makers += [memory.command] * 4 + [memory.dispatch] * 2 * witnesses
    if targets:
        makers += [targets.clear] * 3 + [targets.transition] + [targets.render_pass] * (3 if witnesses else 2)
    # The first maker's is a command under test, and every program needs one.
    order = choose.shuffled([makers[0], *(choose.pick(makers) for _ in range(length - 1))])
    steps = _in_blocks(setting, choose, [make() for make in order])
    if choose.chance(0.5):
        steps = _in_primaries(setting, choose, steps)
    stock = memory.stock if memory else None
    case = setting.case(
        choose,
        steps,
        tuple(stock.memories) if stock else (),
        tuple(stock.buffers) if stock else (),
        tuple(targets.images) if targets else (),
    )
    second = "synchronization2" in setting.caps.features and choose.chance(0.4)
    return replace(case, synchronization2=second, barriers="global" if choose.chance(0.3) else "exact")


def _groups(choose: Choices, steps: list[Step], cutting: float) -> list[tuple[Step, ...]]:
    groups: list[tuple[Step, ...]] = []
    for step in steps:
        if not groups or choose.chance(cutting):
            groups.append(())
        groups[-1] += (step,)
    return groups


def _in_blocks(setting: Setting, choose: Choices, steps: list[Step]) -> tuple[Step, ...]:
    """Some runs of single commands go into secondary command buffers or conditional rendering."""
    if not choose.chance(0.5):
        return tuple(steps)
    result: tuple[Step, ...] = ()
    eagerness = choose.pick((0.0, 0.0, 0.8))
    for single, run in groupby(steps, lambda step: isinstance(step, c.Command | c.Dispatch | c.Transition)):
        for group in _groups(choose, list(run), 0.4):
            wrapped = (secondary(choose, group),) if single and choose.chance(eagerness) else None
            result += wrapped or (setting.wrap(choose, group) if single else group)
    return rearranged(choose, result)


def _in_primaries(setting: Setting, choose: Choices, steps: tuple[Step, ...]) -> tuple[Step, ...]:
    caps = setting.caps
    primaries: list[Primary] = []
    for group in _groups(choose, list(steps), min(0.5, 3 / len(steps))):
        family = choose.pick(_able_families(caps, group)) if choose.chance(0.6) else None
        count = caps.families[caps.default_family if family is None else family].count
        after = choose.pick(_LINKS if primaries and primaries[-1].family == family else _LINKS[:4])
        times = choose.pick((1, 1, 1, 2, 1, 2, 3, 0))
        primaries.append(
            Primary(group, family, choose.below(min(count, 2)), times, after if primaries else "submit")
        )
    return tuple(primaries)


def _able_families(caps: Capabilities, steps: tuple[Step, ...]) -> list[int | None]:
    able = list(families_for(caps, ("GRAPHICS", "COMPUTE", "TRANSFER")))
    for site in walk_steps(steps):
        step = site.step
        queues: tuple[str, ...] = ("GRAPHICS",)
        if isinstance(step, c.BUFFER_COMMANDS):
            queues = queues_of(caps, type(step))
        elif isinstance(step, c.Dispatch):
            queues = ("COMPUTE",)
        elif isinstance(step, c.ClearColorImage) or step.name == "vkCmdBeginConditionalRenderingEXT":
            queues = ("GRAPHICS", "COMPUTE")
        elif step.name == "vkCmdExecuteCommands":
            continue
        able = [family for family in able if family in families_for(caps, queues)]
    return able or [None]
