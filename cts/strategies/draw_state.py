"""Commands under test that run while a draw's state is bound, a query is active or vertices are captured.

Each program draws, runs the commands, and draws the same again without binding anything. One of the two draws
may be missing, since a driver can treat state that a draw has used otherwise than state that none has.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Literal

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.draw_state import (
    BLENDABLE,
    CAPTURED_SIZE,
    COUNTERS,
    DYNAMIC_STATES,
    MARGIN,
    REJECTS,
    RESULT_SIZE,
    SETTINGS,
    values_of,
)
from cts.case.program import Attachment, Case, Feedback, Query, RenderPass, Step
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.spec.formats import FORMATS
from cts.strategies.attachment_clears.render_passes import any_attachment_clear, any_draw, any_render_pass
from cts.strategies.buffers import valid as buffer_commands
from cts.strategies.buffers.steps import BufferSteps
from cts.strategies.choices import Choices, grouped
from cts.strategies.image_clears.valid import any_ranges, image_clear
from cts.strategies.image_transfers.steps import TransferSteps
from cts.strategies.image_transfers.support import SECOND
from cts.strategies.images import (
    COLOR_FORMATS,
    DEPTH_STENCIL_FORMATS,
    any_format,
    any_value,
    attachment_usage,
    fetchable,
    sample_counts,
    tilings,
)
from cts.strategies.probe_bugs import has_bug, seeded, spoilt_by_draws
from cts.strategies.recording import Queue, conditional, families_for, with_any_barriers

# Where the commands are: in the draws' subpass, or between two render passes and in the second one's loads.
Place = Literal["inside", "between"]
# Which draws there are: before the commands, after them.
Draws = tuple[bool, bool]
_PLACES: tuple[Place, ...] = ("inside", "between")
_DRAWS: tuple[Draws, ...] = ((False, True), (True, True), (True, False))
_WITH_BOTH = tuple(name for name in DEPTH_STENCIL_FORMATS if len(FORMATS[name].aspects) == 2)
# Transform feedback has a vertex shader of its own.
_VERTICES = {"z", "indices", "PRIMITIVE_TOPOLOGY"}


def _settings(caps: Capabilities) -> list[str]:
    able = [name for name, each in SETTINGS.items() if caps.features.issuperset(each.features)]
    able = [name for name in able if name != "depth_bounds" or not has_bug(caps, "depth_bounds")]
    multisampled = 4 in sample_counts(caps, BLENDABLE[0])
    return [name for name in able if multisampled or "multisampled" not in SETTINGS[name].needs]


def _counters(caps: Capabilities) -> list[str]:
    return [name for name, each in COUNTERS.items() if caps.features.issuperset(each.features)]


@grouped
def _dynamic_states(caps: Capabilities, choose: Choices, share: float) -> tuple[str, ...]:
    able = [name for name, features in DYNAMIC_STATES.items() if caps.features.issuperset(features)]
    chosen = list(choose.subset(able, share) if 0 < share < 1 else able * int(share))
    if len(either := [name for name in chosen if name.startswith("VERTEX_INPUT")]) > 1:
        chosen.remove(choose.pick(either))
    return tuple(chosen)


def each_setting(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each setting alone, in the pipeline and set by commands, in each place."""
    alone = [((name,), None) for name in _settings(caps)] + [((), each) for each in (None, *REJECTS)]
    for (settings, reject), share in product(alone, (0, 1)):
        # Compiling a pipeline costs more than running a program, so the programs of a setting share one.
        scene = _Scene(caps, choose, settings, reject, share, plain=True)
        for place, draws in product(_PLACES, _DRAWS[:2]):
            yield scene.case(choose, place, draws)
        yield scene.case(choose, "between", choose.pick(_DRAWS[:2]), whole=True)


def each_query(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each thing that a query can count, and transform feedback, with the draws in each position."""
    scene = _Scene(caps, choose, (), None, 0, plain=True)
    for counts, place, draws in product(_counters(caps), _PLACES, _DRAWS):
        for within in (False, True)[: 1 + (place == "inside")]:
            yield scene.case(choose, place, draws, (counts,), within, counts == "primitives_captured")
    if "transformFeedback" in caps.features:
        yield from (scene.case(choose, "inside", draws, captured=True) for draws in _DRAWS)


def any_state(caps: Capabilities, choose: Choices) -> Case:
    """Several settings and queries at once, over any attachments."""
    settings: list[str] = []
    for name in choose.repeat(choose.pick((1, 2, 3, 0, 6)), lambda: choose.pick(_settings(caps)), least=0):
        if not SETTINGS[name].values.keys() & values_of(settings).keys():
            settings.append(name)
    counters = choose.subset(_counters(caps), choose.pick((0.0, 0.3)))
    by_type = {COUNTERS[name].type: name for name in choose.shuffled(counters)}
    if "rasterizer_discard" in settings:
        by_type.pop("PRIMITIVES_GENERATED", None)
        if has_bug(caps, "discard_in_query"):
            by_type.pop("OCCLUSION", None)
    captured = choose.chance(0.2) and "transformFeedback" in caps.features
    captured &= not _VERTICES & values_of(settings).keys()
    share = choose.pick((0, 1, 0.5))
    # Cases share command buffers, so another case's query may follow this one's views.
    multiview = not by_type and not captured and not has_bug(caps, "query_after_views")
    scene = _Scene(caps, choose, tuple(settings), None, share, multiview=multiview)
    place, draws = choose.pick(_PLACES), choose.pick(_DRAWS[: 2 + bool(by_type)])
    case = scene.case(choose, place, draws, tuple(by_type.values()), choose.chance(0.5), captured)
    return with_any_barriers(caps, choose, case)


class _Scene:
    """Attachments, a render pass and a draw. A `plain` one has the commonest formats and nothing unusual."""

    def __init__(
        self,
        caps: Capabilities,
        choose: Choices,
        settings: tuple[str, ...],
        reject: str | None,
        dynamic_share: float,
        plain: bool = False,
        multiview: bool = False,
    ) -> None:
        caps = caps.enabled("default")
        self._queue = Queue(caps, family=families_for(caps, ("GRAPHICS",))[0])
        self._plain = plain
        needs: set[str] = {each for name in settings for each in SETTINGS[name].needs}
        needs |= {reject.upper()} if reject else set()
        self._images = self._attachments(choose, needs)
        # These are cleared between the render passes, where nothing paints over them.
        self._images += [replace(self._images[at], samples=1, usage=TRANSFER) for at in (0, -1)]
        views = [Attachment(index) for index in range(len(self._images) - 2)]
        states = _dynamic_states(caps, choose, dynamic_share)
        without = set() if multiview else {"multiview"}
        # The layer takes a pipeline that always discards to have no attachments, and so rejects its draws.
        if "rasterizer_discard" in settings and "RASTERIZER_DISCARD_ENABLE" not in states:
            without.add("dynamicRendering")
        queue = replace(self._queue, caps=replace(caps, features=caps.features - without))
        block = any_render_pass(queue, choose, self._images, views, lambda *_: (), 0.3, plain=True)
        # The draws need room, and their pipeline is for the first subpass.
        whole = c.Rect(0, 0, *self._images[0].extent[:2])
        area = whole if min(block.area.width, block.area.height) < 4 else block.area
        if plain and area == whole and not (self._images[0].samples > 1 and has_bug(caps, "scissor")):
            # A driver draws for a load operation that leaves some texels out.
            area = replace(whole, width=whole.width - 1)
        self._block = replace(block, area=area, subpasses=block.subpasses[:1])
        self._draw = replace(self._any_draw(choose, needs), settings=settings, dynamic_states=states)
        self._draw = replace(self._draw, reject=reject)
        self._depths = min(filter(None, (SETTINGS[name].at_depths for name in settings)), key=len, default=())
        if self._depths:
            self._draw = replace(self._draw, depth="0.75")

    @grouped
    def _attachments(self, choose: Choices, needs: set[str]) -> list[Image]:
        caps, varied = self._queue.caps, not self._plain
        samples = 4 if (varied and choose.chance(0.15)) or "multisampled" in needs else 1
        formats = [BLENDABLE[0]]
        if varied and choose.chance(0.4) and "blendable" not in needs and samples == 1:
            drawable = tuple(each for each in COLOR_FORMATS if fetchable(caps, each, "OPTIMAL"))
            drawable = tuple(each for each in drawable if not spoilt_by_draws(caps, each))
            formats = [any_format(caps, choose, drawable, True)]
        if varied and choose.chance(0.25) and "independentBlend" in caps.features:
            formats.append(BLENDABLE[0])
        if not (varied and choose.chance(0.2)) or needs & {"DEPTH", "STENCIL"}:
            among = DEPTH_STENCIL_FORMATS if varied and not needs & {"DEPTH", "STENCIL"} else _WITH_BOTH
            formats.append(any_format(caps, choose if varied else Choices(), among, True))
        if not all(samples in sample_counts(caps, each) for each in formats):
            samples = samples if "multisampled" in needs else 1
        extent, layers = (choose.between(8, 40), choose.between(8, 20), 1), choose.pick((1, 1, 2, 3))
        images = []
        for format in formats:
            usage = (*TRANSFER, attachment_usage(format), *["SAMPLED"] * (samples > 1))
            tiling = tilings(caps, format, True)[0]
            limits = caps.image_limits(format, "2D", tiling)
            layers = min(layers, limits.layers if limits else 1)
            images.append(Image(format, extent, "2D", 1, layers, samples, tiling, usage))
        return [seeded(caps, replace(image, layers=layers), probed=True) for image in images]

    @grouped
    def _any_draw(self, choose: Choices, needs: set[str]) -> c.Draw:
        """Its scissor is the lower right of the render area, so that some of a clear stays in sight."""
        block, area = self._block, self._block.area
        masks = not self._plain and not needs
        draw = any_draw(self._queue, choose, self._images, block, block.subpasses[0], masks)
        left, top = area.width // 4, area.height // 4
        if self._images[0].samples > 1 and has_bug(self._queue.caps, "scissor"):
            left = top = 0
        scissor = c.Rect(area.x + left, area.y + top, area.width - left, area.height - top)
        margin = MARGIN * ("margin" in needs or choose.chance(0.5))
        viewport = c.Rect(
            scissor.x - margin, scissor.y - margin, scissor.width + 2 * margin, scissor.height + 2 * margin
        )
        return replace(draw, viewport=viewport, scissor=scissor)

    def case(
        self,
        choose: Choices,
        place: Place,
        draws: Draws,
        counters: Sequence[str] = (),
        within: bool = False,
        captured: bool = False,
        whole: bool = False,
    ) -> Case:
        """The queries are `within` the subpass of the last draw, or else around everything.

        With `whole`, load operations clear all of their attachments, and not only the usual render area,
        and each command between the render passes comes twice.
        """
        queue, block = self._queue, self._block
        kinds = [
            kind for kind, each in buffer_commands.SUPPORT.items() if queue.caps.features >= {*each.features}
        ]
        computes = "compute_invocations" in counters
        of_buffers = (
            BufferSteps(queue.caps, choose, kinds, computes) if place == "between" or computes else None
        )
        dispatches = [
            (of_buffers.dispatch(choose),) if of_buffers and computes and on else () for on in draws
        ]
        images = list(self._images)
        between = (
            self._outside(choose, of_buffers, images, 1 + whole) if of_buffers and place == "between" else ()
        )
        resources = of_buffers.allocator.resources if of_buffers else ((), ())
        memories, buffers = list(resources[0]), list(resources[1])

        def buffer(size: int, usage: c.Flags = TRANSFER) -> int:
            buffers.append(Buffer(size, len(memories), usage=usage))
            memories.append(Memory(size))
            return len(buffers) - 1

        def counted(steps: tuple[Step, ...]) -> tuple[Step, ...]:
            for counts in counters:
                steps = (Query(steps, counts, buffer(RESULT_SIZE)),)
            return steps

        def holding(block: RenderPass, steps: tuple[Step, ...], last: bool) -> RenderPass:
            if captured and self._draw in steps:
                usage = (*TRANSFER, "TRANSFORM_FEEDBACK_BUFFER")
                # There is room for vertices that must not be captured.
                steps = (Feedback(steps, buffer(4 * CAPTURED_SIZE, usage)),)
            steps = counted(steps) if within and last else steps
            return replace(block, subpasses=(replace(block.subpasses[0], commands=steps),))

        before, after = (self._drawn(choose) * on for on in draws)
        if place == "inside":
            steps: tuple[Step, ...] = (holding(block, (*before, *self._clears(choose), *after), True),)
        else:
            first = (holding(block, before, False),) * bool(before)
            steps = (*first, *between, holding(self._cleared_on_load(choose, whole), after, True))
        steps = (*dispatches[0], *steps, *dispatches[1])
        steps = steps if within else counted(steps)
        return queue.case(choose, steps, tuple(memories), tuple(buffers), tuple(images))

    def _drawn(self, choose: Choices) -> tuple[Step, ...]:
        return (*self._depth_cleared(choose.pick(self._depths or (0,))), self._draw)

    def _depth_cleared(self, depth: float) -> tuple[Step, ...]:
        """Under a draw that tests the depth."""
        clear = c.ClearAttachment(("DEPTH",), c.ClearValue(depth=str(depth)))
        return (c.ClearAttachments((clear,), (c.ClearRect(self._draw.scissor),)),) * bool(self._depths)

    @grouped
    def _clears(self, choose: Choices) -> tuple[Step, ...]:
        """One clears everything in a rect that lies partly under the draw. A driver draws for such a rect."""
        queue, block, area = self._queue, self._block, self._block.area
        clears = []
        for index, image in enumerate(self._images[:-2]):
            value = any_value(queue, choose, image.format)
            clears.append(c.ClearAttachment(FORMATS[image.format].aspects, value, index))
        rect = c.Rect(area.x, area.y, area.width * 3 // 4, area.height * 3 // 4)
        steps: list[Step] = [c.ClearAttachments(tuple(clears), (c.ClearRect(rect),))]
        if choose.chance(0.5):
            other = any_attachment_clear(queue, choose, self._images, block, block.subpasses[0])
            steps = [other] if not self._plain and choose.chance(0.5) else [other, *steps]
        # A draw that has only tested the depth must not see what is cleared after it.
        steps = [*self._depth_cleared(0.5), *steps]
        if not self._plain and choose.chance(0.1) and queue.conditionals:
            return (conditional(choose, tuple(steps)),)
        return tuple(steps)

    @grouped
    def _cleared_on_load(self, choose: Choices, whole: bool) -> RenderPass:
        views = []
        for view in self._block.attachments:
            format = self._images[view.image].format
            if self._plain or choose.chance(0.7):
                aspects = FORMATS[format].aspects
                view = replace(
                    view,
                    load_op="LOAD" if aspects == ("STENCIL",) else "CLEAR",
                    stencil_load_op="CLEAR" if "STENCIL" in aspects else "LOAD",
                    clear=any_value(self._queue, choose, format),
                )
            views.append(view)
        area = c.Rect(0, 0, *self._images[0].extent[:2]) if whole else self._block.area
        return replace(self._block, attachments=tuple(views), area=area)

    @grouped
    def _outside(
        self, choose: Choices, of_buffers: BufferSteps, images: list[Image], times: int
    ) -> tuple[Step, ...]:
        """Each command that stands outside a render pass, or some of them. It may add to the images.

        Each comes so many `times` in a row, since a driver may save the state once for them all.
        """
        steps = [of_buffers.of_kind(choose, kind) for kind in of_buffers.kinds]
        for index in range(len(self._images))[-2:]:
            image = self._images[index]
            value = any_value(self._queue, choose, image.format)
            steps.append(image_clear(choose, index, image, value, any_ranges(choose, image)))
        second = choose.chance(0.3) and "VK_KHR_copy_commands2" in self._queue.caps.features
        kinds = list(SECOND.values() if second else SECOND)
        # They keep off the attachments, where they would cover what the draws leave.
        transfers = TransferSteps(
            self._queue, kinds, images, of_buffers.allocator, first=len(self._images) - 2
        )
        steps = choose.shuffled([*steps, *(transfers.of_kind(choose, kind) for kind in kinds)])
        steps = steps if self._plain else steps[: choose.between(1, len(steps))]
        return tuple(step for step in steps for _ in range(times))
