"""A second model, as literal as can be: it keeps every byte and every texel."""

import struct
from functools import reduce
from itertools import product
from operator import or_

from cts.case import commands as c
from cts.case.contents import Run, memory_phase, update_run
from cts.case.data import bits
from cts.case.draw_state import SETTINGS
from cts.case.program import Conditional, Feedback, Primary, Query, RenderPass, Secondary
from cts.case.subresources import parts
from cts.spec.formats import FORMATS

UNDEFINED = "undefined"
END = "the end of a render pass"


def executed(steps, discarded=False, where=None):
    """(step, whether conditional rendering discards, (render pass, subpass)) in the order of execution.

    The start of each subpass is a step too, given as its index, and so is END.
    """
    for step in steps:
        if isinstance(step, Primary):
            for _ in range(step.times):
                yield from executed(step.commands)
        elif isinstance(step, Secondary):
            yield from executed(step.commands, discarded, where)
        elif isinstance(step, Conditional):
            runs = not bits(step.predicate) if step.inverted else bits(step.predicate)
            yield from executed(step.commands, not runs, where)
        elif isinstance(step, Query | Feedback):
            yield step, discarded, where
            yield from executed(step.commands, discarded, where)
        else:
            yield step, discarded, where
            for index, subpass in enumerate(step.subpasses) if isinstance(step, RenderPass) else ():
                yield index, discarded, (step, subpass)
                yield from executed(subpass.commands, discarded, (step, subpass))
            if isinstance(step, RenderPass):
                yield END, discarded, (step, None)


def views_lost_in(block, index, slot):
    """Those that a subpass using the attachment leaves out, between two subpasses that render to them."""
    masks = [each.view_mask * (slot in (*each.colors, each.depth)) for each in block.subpasses]
    before, after = (reduce(or_, part, 0) for part in (masks[:index], masks[index + 1 :]))
    return [view for view in range(32) if masks[index] and (before & after & ~masks[index]) >> view & 1]


def final_memory(case):
    """Each memory as a list of bytes, with None where one is undefined."""
    memories = [
        list(Run(memory.size, None, memory_phase(case.seed, index)).to_bytes())
        for index, memory in enumerate(case.memories)
    ]

    def locate(buffer, offset):
        buffer = case.buffers[buffer]
        if buffer.memory is not None:
            return memories[buffer.memory], buffer.offset + offset
        for bind in buffer.binds:
            if bind.offset <= offset < bind.offset + bind.size:
                return memories[bind.memory], bind.memory_offset + offset - bind.offset
        return [None], 0

    def read(buffer, offset, size):
        return [memory[at] for memory, at in (locate(buffer, offset + i) for i in range(size))]

    def words(data, size):
        return struct.pack("=I", bits(data)) * (size // 4)

    for step, discarded, _ in executed(case.commands):
        writes = []
        if isinstance(step, c.FillBuffer):
            size = case.buffers[step.buffer].size - step.offset if isinstance(step.size, str) else step.size
            writes = [(step.buffer, step.offset, words(step.data, size))]
        elif isinstance(step, c.FillMemory):
            writes = [(step.dst.buffer, step.dst.offset, words(step.data, step.dst.size))]
        elif isinstance(step, c.UpdateBuffer):
            writes = [(step.buffer, step.offset, update_run(step.data, step.size).to_bytes())]
        elif isinstance(step, c.UpdateMemory):
            writes = [(step.dst.buffer, step.dst.offset, update_run(step.data, step.size).to_bytes())]
        elif isinstance(step, c.CopyMemory):
            writes = [
                (r.dst.buffer, r.dst.offset, read(r.src.buffer, r.src.offset, r.src.size))
                for r in step.regions
            ]
        elif isinstance(step, c.CopyBuffer) or (isinstance(step, c.Dispatch) and not discarded):
            regions = step.regions if isinstance(step, c.CopyBuffer) else [step.region]
            writes = [(step.dst, r.dst_offset, read(step.src, r.src_offset, r.size)) for r in regions]
        elif isinstance(step, Query):
            writes = [(step.buffer, 0, [None] * (8 if step.counts == "primitives_captured" else 4))]
        elif isinstance(step, Feedback):
            draws = sum(isinstance(each, c.Draw) and not off for each, off, _ in executed(step.commands))
            writes = [(step.buffer, 0, struct.pack("<12I", *range(0xFEED0000, 0xFEED000C)) * draws)]
        for buffer, offset, data in writes:
            for i, byte in enumerate(data):
                memory, at = locate(buffer, offset + i)
                memory[at] = byte
    return memories


def final_texels(case):
    """{(image, aspect, level, slice, y, x): the first word of the last value written, or UNDEFINED}."""
    texels = {}

    def paint(index, aspect, level, slices, value, inside=lambda x, y: True):
        for part in parts(case.images[index]):
            if aspect in (None, part.aspect) and level in (None, part.level):
                for z in range(part.shape[0]) if slices is None else slices:
                    for y in range(part.shape[1]):
                        for x in range(part.shape[2]):
                            if inside(x, y):
                                texels[index, part.aspect, part.level, z, y, x] = value

    def word(value, aspect):
        return bits({"DEPTH": value.depth, "STENCIL": value.stencil}.get(aspect, value.color[0]))

    def within(*rects):
        return lambda x, y: all(r.x <= x < r.x + r.width and r.y <= y < r.y + r.height for r in rects)

    def attach(view, subpass, aspect, layers, value, *rects):
        if subpass.view_mask:
            layers = [bit for bit in range(32) if subpass.view_mask & 1 << bit]
        aspect = aspect if view.plane is None else f"PLANE_{view.plane}"
        paint(
            view.image, aspect, view.level, [view.base_layer + each for each in layers], value, within(*rects)
        )

    def use(index):
        for other, image in enumerate(case.images):
            if index == image.reuses or other == case.images[index].reuses:
                paint(other, None, None, None, UNDEFINED)

    def over_range(index, where, aspect, value):
        image = case.images[index]
        for level in where.levels(image.levels):
            paint(index, aspect, level, None if image.type == "3D" else where.layers(image.layers), value)

    def bound(subpass, color):
        return {
            "COLOR": (*subpass.colors, None)[min(color, len(subpass.colors))],
            "DEPTH": subpass.depth,
            "STENCIL": subpass.stencil,
        }

    def carry(src, dst, aspect, layers, inside):
        into = aspect if aspect in FORMATS[case.images[dst.image].format].aspects else "COLOR"
        width, height, _ = case.images[dst.image].level_extent(dst.base_level)
        for z, y, x in product(layers, range(height), range(width)):
            if inside(x, y):
                value = texels.get((src.image, aspect, src.base_level, src.base_layer + z, y, x), UNDEFINED)
                texels[dst.image, into, dst.base_level, dst.base_layer + z, y, x] = value

    def attached(block):
        for subpass in block.subpasses:
            slots = [("COLOR", each) for each in subpass.colors]
            for aspect, slot in (*slots, ("DEPTH", subpass.depth), ("STENCIL", subpass.stencil)):
                view = None if slot is None else block.attachments[slot]
                if view and aspect in ("COLOR", *FORMATS[case.images[view.image].format].aspects):
                    yield subpass, aspect, slot, view

    def stops(draw):
        return {SETTINGS[name].stops for name in draw.settings} | {draw.reject and "fragments"}

    def is_written(block, aspect, slot):
        for step, _, (_, subpass) in list(executed([block]))[1:-1]:
            drawn = isinstance(step, c.Draw) and getattr(step, aspect.lower()) is not None
            if drawn and bound(subpass, 0)[aspect] == slot:
                return True
            for each in step.attachments if isinstance(step, c.ClearAttachments) else ():
                if aspect in each.aspects and bound(subpass, each.color_attachment)[aspect] == slot:
                    return True
        return block.attachments[slot].load_op_of(aspect) in ("CLEAR", "DONT_CARE")

    for index, image in enumerate(case.images):
        if image.reuses is not None:
            paint(index, None, None, None, UNDEFINED)
    for step, discarded, where in executed(case.commands):
        if isinstance(step, c.ClearColorImage | c.ClearDepthStencilImage):
            use(step.image)
            value = (
                c.ClearValue(step.color)
                if hasattr(step, "color")
                else c.ClearValue(depth=step.depth, stencil=step.stencil)
            )
            for each in step.ranges:
                for aspect in each.aspects:
                    over_range(step.image, each, aspect, word(value, aspect))
        elif isinstance(step, int):
            block = where[0]
            for slot, view in enumerate(block.attachments):
                lost = [view.base_layer + each for each in views_lost_in(block, step, slot)]
                paint(view.image, None, view.level, lost, UNDEFINED, within(block.area))
        elif isinstance(step, c.Transition):
            use(step.image)
            if step.discard:
                over_range(step.image, step.range, None, UNDEFINED)
        elif isinstance(step, RenderPass):
            for view in step.attachments:
                use(view.image)
                if view.initial_layout == "UNDEFINED":
                    over_range(view.image, view.range(case.images[view.image]), None, UNDEFINED)
            for subpass, aspect, _, view in attached(step):
                operation = view.load_op_of(aspect)
                if operation != "LOAD" and (operation, view.store_op_of(aspect)) != ("NONE", "NONE"):
                    value = word(view.clear, aspect) if operation == "CLEAR" else UNDEFINED
                    attach(view, subpass, aspect, range(step.layers), value, step.area)
        elif step is END:
            block = where[0]
            for _, aspect, _, view in attached(block):
                if view.resolve:
                    carry(view.view, view.resolve, aspect, range(block.layers), within(block.area))
            for subpass, aspect, slot, view in attached(block):
                operation = view.store_op_of(aspect)
                if operation == "DONT_CARE" or (operation == "NONE" and is_written(block, aspect, slot)):
                    attach(view, subpass, aspect, range(block.layers), UNDEFINED, block.area)
        elif isinstance(step, c.Read):
            carry(step.src, step.dst, step.aspect, range(step.layers), within(step.area(case)))
        elif isinstance(step, c.ReadInput):
            block, subpass = where
            src, dst = (block.attachments[each].view for each in (subpass.input, subpass.colors[0]))
            carry(src, dst, step.aspect, [0], within(block.area))
        elif isinstance(step, c.ClearAttachments) and not discarded:
            block, subpass = where
            for clear in step.attachments:
                for aspect in clear.aspects:
                    slot = bound(subpass, clear.color_attachment)[aspect]
                    for each in step.rects if slot is not None else ():
                        layers = range(each.base_layer, each.base_layer + each.layer_count)
                        attach(
                            block.attachments[slot],
                            subpass,
                            aspect,
                            layers,
                            word(clear.value, aspect),
                            each.rect,
                        )
        elif isinstance(step, c.Draw) and not discarded and "fragments" not in stops(step):
            block, subpass = where
            values = {"COLOR": step.color and step.color[0], "DEPTH": step.depth, "STENCIL": step.stencil}
            for aspect, slot in bound(subpass, 0).items():
                if slot is None or values[aspect] is None or aspect in stops(step):
                    continue
                view, rects = block.attachments[slot], (step.viewport, step.scissor)
                if step.keep:
                    # The result is followed as the earlier value, whichever of the two wins.
                    carry(view.view, view.view, aspect, [0], within(*rects))
                else:
                    attach(view, subpass, aspect, [0], bits(values[aspect]), *rects)
    return texels
