"""The draws and dispatches of one command buffer, whose state is bound well before they run."""

import struct
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from cts.case.contents import mix
from cts.case.data import as_float, bits
from cts.case.draw_state import USUALLY_DYNAMIC, values_of
from cts.case.probes import Dispatch, Draw
from cts.case.walk import Site
from cts.drivers.adapter.api import NULL, Handle, K
from cts.drivers.adapter.draw_state import STRIDE, Values, set_dynamic
from cts.drivers.adapter.passes import PassShape, shape_of
from cts.drivers.adapter.pipelines import Graphics
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.spec.formats import FORMATS

_KEYS = 4
_CORNERS = ((-1, -1), (3, -1), (-1, 3))
_OFFSET = 3 * STRIDE
_NOT_IN_PIPELINE = ("indices", "alpha", "near")
_BEFORE_FRAGMENTS = ("VIEWPORT", "SCISSOR", "VERTEX", "PRIMITIVE", "CULL", "FRONT", "POLYGON", "DEPTH_BIAS")


class Probes:
    def __init__(
        self, shared: SharedObjects, resources: Resources, commands: Handle, sites: list[Site]
    ) -> None:
        self._shared, self._resources, self._commands = shared, resources, commands
        self._draws = deque((site.step, site) for site in sites if isinstance(site.step, Draw))
        self._dispatches = deque(site.step for site in sites if isinstance(site.step, Dispatch))
        self._draw_bound = self._dispatch_bound = self._capturing = False

    def state_lost(self) -> None:
        """Secondary command buffers and multiview subpasses leave all state undefined."""
        self._draw_bound = self._dispatch_bound = False

    def bind_ahead(self, subpass: tuple[int, ...] | None) -> None:
        """Binds for the next draw and dispatch. `subpass` is the path of the one being recorded."""
        if self._capturing:
            return  # No pipeline may be bound.
        if self._dispatches and not self._dispatch_bound:
            self._bind_dispatch(self._dispatches[0])
        if self._draws and not self._draw_bound:
            draw, site = self._draws[0]
            if site.context.subpass_index == 0 if subpass is None else site.path[: len(subpass)] == subpass:
                self._bind_draw(draw, site)

    def draw(self) -> None:
        vk, (draw, site) = self._shared.device.vk, self._draws.popleft()
        if indices := values_of(draw.settings).get("indices"):
            vk.vkCmdDrawIndexed(self._commands, len(indices), 1, 0, 0, 0)
        else:
            vk.vkCmdDraw(self._commands, 3, 1, 0, 0)
        # A driver that restores only the state which is waiting to be used shows if nothing is bound again.
        self._draw_bound = bool(self._draws) and self._binding(*self._draws[0]) == self._binding(draw, site)

    def _binding(self, draw: Draw, site: Site) -> tuple[Draw, PassShape, int, bool]:
        context = site.context
        assert context.render_pass is not None
        shape = shape_of(self._resources.case, context.render_pass).compatible()
        return draw, shape, context.subpass_index, context.feedback is not None

    @contextmanager
    def capturing(self, buffer: int) -> Iterator[None]:
        vk, handles = self._shared.device.vk, [self._resources.buffers[buffer]]
        vk.vkCmdBindTransformFeedbackBuffersEXT(
            self._commands, 0, 1, vk.array("VkBuffer", handles), vk.array("VkDeviceSize", [0]), NULL
        )
        vk.vkCmdBeginTransformFeedbackEXT(self._commands, 0, 0, NULL, NULL)
        self._capturing = True
        yield
        self._capturing = False
        vk.vkCmdEndTransformFeedbackEXT(self._commands, 0, 0, NULL, NULL)

    def dispatch(self) -> None:
        dispatch = self._dispatches.popleft()
        self._shared.pipelines.dispatch(self._commands, dispatch.region.size // 4)
        self._dispatch_bound = bool(self._dispatches) and self._dispatches[0] == dispatch

    def _bind_dispatch(self, dispatch: Dispatch) -> None:
        pipelines, buffers, region = self._shared.pipelines, self._resources.buffers, dispatch.region
        variant = len(self._dispatches) % 2
        pipelines.bind(
            self._commands, f"copy_{variant}", source=buffers[dispatch.src], target=buffers[dispatch.dst]
        )
        pipelines.push(
            self._commands, [region.src_offset // 4, region.dst_offset // 4, region.size // 4, variant]
        )
        self._dispatch_bound = True

    def _bind_draw(self, draw: Draw, site: Site) -> None:
        block, pipelines = site.context.render_pass, self._shared.pipelines
        assert block is not None
        _, shape, index, captured = self._binding(draw, site)
        target = next(iter(block.subpasses[index].colors), None)
        kind = "none" if target is None else FORMATS[shape.slots[target].format].layout("COLOR").sampled

        def test(aspect: str, slot: int | None) -> int | None:
            """Tests are on wherever there is something to test, so that only the write masks differ."""
            if slot is None or aspect.upper() not in FORMATS[shape.slots[slot].format].aspects:
                return None
            if draw.keep and draw.reject != aspect and getattr(draw, aspect) is not None:
                return int(K.VK_COMPARE_OP_GREATER if draw.keep == "max" else K.VK_COMPARE_OP_LESS)
            return int(K.VK_COMPARE_OP_NEVER if draw.reject == aspect else K.VK_COMPARE_OP_ALWAYS)

        state = Graphics(
            f"paint_{kind}",
            shape,
            index,
            color=draw.color is not None,
            depth=test("depth", block.subpasses[index].depth),
            depth_write=draw.depth is not None,
            stencil=test("stencil", block.subpasses[index].stencil),
            cull=draw.reject == "cull",
            blend=getattr(K, f"VK_BLEND_OP_{draw.keep.upper()}") if draw.keep and draw.color else None,
        )
        own = _own_values(draw)
        dynamic = _dynamic_states(draw, bool(block.subpasses[index].colors))
        # A dynamic state keeps its default in the pipeline, but for a topology that other state depends on.
        fixed = [
            (name, value)
            for name, value in own.items()
            if (name not in dynamic and f"{name}_WITH_COUNT" not in dynamic and name not in _NOT_IN_PIPELINE)
            or (name == "PRIMITIVE_TOPOLOGY" and (value == "LINE_STRIP" or "PRIMITIVE_RESTART_ENABLE" in own))
            or name == "DISCARD_RECTANGLE"
        ]
        vertices = "captured" if captured else "fed" if "z" in own else "cover"
        state = replace(state, vertices=vertices, dynamic=dynamic, settings=tuple(fixed))
        # Neighbouring draws get different keys, so that a stale descriptor shows too.
        key = [mix(len(self._draws) % _KEYS * 4 + word + 1) for word in range(4)]
        pipelines.bind(
            self._commands, state, source=self._shared.constant(struct.pack("4I", *key), "STORAGE_BUFFER")
        )
        *color, alpha = draw.color or (0, 0, 0, 0)
        words = map(bits, (*color, own.get("alpha", alpha)))
        pipelines.push(self._commands, [a ^ b for a, b in zip(words, key, strict=True)], graphics=True)
        set_dynamic(self._shared.device.vk, self._commands, dynamic, state.values() | own)
        self._bind_buffers(own, "VERTEX_INPUT_BINDING_STRIDE" in dynamic)
        self._draw_bound = True

    def _bind_buffers(self, values: Values, with_stride: bool) -> None:
        """Each is bound at an offset, and what comes before that would draw nothing."""
        vk, constant = self._shared.device.vk, self._shared.constant
        if "z" in values or with_stride:
            corners = (struct.pack("4f16x", x, y, values.get("z", 0), 1) for x, y in _CORNERS)
            buffers = vk.array("VkBuffer", [constant(bytes(_OFFSET) + b"".join(corners), "VERTEX_BUFFER")])
            arguments = self._commands, 0, 1, buffers, vk.array("VkDeviceSize", [_OFFSET])
            if with_stride:
                vk.vkCmdBindVertexBuffers2EXT(*arguments, NULL, vk.array("VkDeviceSize", [STRIDE]))
            else:
                vk.vkCmdBindVertexBuffers(*arguments)
        if indices := values.get("indices"):
            buffer = constant(bytes(_OFFSET) + struct.pack(f"{len(indices)}H", *indices), "INDEX_BUFFER")
            vk.vkCmdBindIndexBuffer(self._commands, buffer, _OFFSET, K.VK_INDEX_TYPE_UINT16)


def _own_values(draw: Draw) -> Values:
    values, depth = values_of(draw.settings), as_float(bits(draw.depth or 0))
    return values | {
        "VIEWPORT": (draw.viewport, depth - abs(depth) * values.get("near", 0), depth),
        "SCISSOR": draw.scissor,
        "STENCIL_REFERENCE": draw.stencil or 0,
        "STENCIL_WRITE_MASK": 0 if draw.stencil is None else 0xFF,
    }


def _dynamic_states(draw: Draw, has_colors: bool) -> tuple[str, ...]:
    """Without those that another replaces, and those that would have nothing to set."""
    values = values_of(draw.settings)
    # A pipeline that always discards has no state for fragments.
    discards = "RASTERIZER_DISCARD_ENABLE" in values.keys() - set(draw.dynamic_states)
    return tuple(
        name
        for name in (*USUALLY_DYNAMIC * ("static" not in values), *draw.dynamic_states)
        if f"{name}_WITH_COUNT" not in draw.dynamic_states
        and (has_colors or not name.startswith("COLOR_"))
        and (name != "DISCARD_RECTANGLE" or name in values)
        and (not discards or name.startswith(_BEFORE_FRAGMENTS))
    )
