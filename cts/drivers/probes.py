"""The draws and dispatches of one command buffer, whose state is bound well before they run."""

import struct
from collections import deque

from cts.case.contents import mix
from cts.case.data import as_float, bits
from cts.case.probes import Dispatch, Draw
from cts.case.walk import Site
from cts.drivers.adapter.api import Handle, K
from cts.drivers.adapter.passes import shape_of
from cts.drivers.adapter.pipelines import Graphics
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.spec.formats import FORMATS

_KEYS = 4


class Probes:
    def __init__(
        self, shared: SharedObjects, resources: Resources, commands: Handle, sites: list[Site]
    ) -> None:
        self._shared, self._resources, self._commands = shared, resources, commands
        self._draws = deque((site.step, site) for site in sites if isinstance(site.step, Draw))
        self._dispatches = deque(site.step for site in sites if isinstance(site.step, Dispatch))
        self._draw_bound = self._dispatch_bound = False

    def state_lost(self) -> None:
        """Secondary command buffers and multiview subpasses leave all state undefined."""
        self._draw_bound = self._dispatch_bound = False

    def bind_ahead(self, subpass: tuple[int, ...] | None) -> None:
        """Binds for the next draw and dispatch. `subpass` is the path of the one being recorded."""
        if self._dispatches and not self._dispatch_bound:
            self._bind_dispatch(self._dispatches[0])
        if self._draws and not self._draw_bound:
            draw, site = self._draws[0]
            if site.context.subpass_index == 0 if subpass is None else site.path[: len(subpass)] == subpass:
                self._bind_draw(draw, site)

    def draw(self) -> None:
        self._shared.device.vk.vkCmdDraw(self._commands, 3, 1, 0, 0)
        self._draws.popleft()
        self._draw_bound = False

    def dispatch(self) -> None:
        self._shared.pipelines.dispatch(self._commands, self._dispatches.popleft().region.size // 4)
        self._dispatch_bound = False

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
        shape, index = shape_of(self._resources.case, block).compatible(), site.context.subpass_index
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
        # Neighbouring draws get different keys, so that a stale descriptor shows too.
        key = [mix(len(self._draws) % _KEYS * 4 + word + 1) for word in range(4)]
        pipelines.bind(
            self._commands, state, source=self._shared.constant(struct.pack("4I", *key), "STORAGE_BUFFER")
        )
        locked = [bits(word) ^ each for word, each in zip(draw.color or (0, 0, 0, 0), key, strict=True)]
        pipelines.push(self._commands, locked, graphics=True)
        pipelines.set_viewport(self._commands, draw.viewport, draw.scissor, as_float(bits(draw.depth or 0)))
        pipelines.stencil(self._commands, draw.stencil or 0, 0 if draw.stencil is None else 0xFF)
        self._draw_bound = True
