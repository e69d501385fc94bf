"""What a draw's settings ask for and do, and the models of the queries and transform feedback that it feeds.

Clears, loads and stores may count towards any query (queries-operation-undefined), so a result is wrong only
if it is less than the draws and dispatches alone must give.
"""

import struct
from collections import Counter
from collections.abc import Container

from cts.case.contents import Run
from cts.case.data import Rect, as_float, bits
from cts.case.draw_state import (
    BLENDABLE,
    CAPTURED_SIZE,
    COUNTERS,
    DYNAMIC_STATES,
    FRAGMENTS,
    MARGIN,
    REJECTS,
    RESULT_SIZE,
    SETTINGS,
    values_of,
)
from cts.case.probes import Dispatch, Draw
from cts.case.program import Case, Feedback, Query, RenderPass, Secondary
from cts.case.step import Node
from cts.case.subresources import parts, view_format
from cts.case.tree import nodes
from cts.case.walk import Context, Site, walk_steps
from cts.reference.malformed import Malformed, check_among, element
from cts.reference.model import Call, StepModel
from cts.reference.state import Bytes, State, rendered_layers
from cts.reference.support import missing_feature, missing_queue_flags
from cts.spec.formats import FORMATS

_CONDITIONS = {
    "DEPTH": "depth in its subpass",
    "STENCIL": "stencil in its subpass",
    "blendable": f"a colour to write, and only {' or '.join(BLENDABLE)} colour attachments",
    "multisampled": "multisampled attachments",
    "margin": f"a viewport that reaches {MARGIN} pixels past the scissor on every side",
}
# What captured.vert gives each of the three vertices.
_CAPTURED = struct.pack("<12I", *(0xFEED0000 + word for word in range(12)))


def check_state(draw: Draw, context: Context, case: Case) -> None:
    if not draw.settings and not draw.dynamic_states:
        return
    check_among(draw.settings, tuple(SETTINGS), "setting")
    check_among(draw.dynamic_states, tuple(DYNAMIC_STATES), "dynamic state")
    decided = Counter(key for name in draw.settings for key in SETTINGS[name].values)
    decided.update([REJECTS[draw.reject]] if draw.reject else [])
    for counts in decided, Counter(draw.dynamic_states):
        if twice := [key for key, count in counts.items() if count > 1]:
            raise Malformed(f"it gives {twice[0]} twice.")
    if {"VERTEX_INPUT", "VERTEX_INPUT_BINDING_STRIDE"} <= set(draw.dynamic_states):
        raise Malformed("VERTEX_INPUT includes VERTEX_INPUT_BINDING_STRIDE.")
    if draw.keep and draw.settings:
        raise Malformed("a draw that keeps a value has no settings.")
    met = _conditions(draw, context, case)
    for name in draw.settings:
        for condition in SETTINGS[name].needs:
            if not met[condition]:
                raise Malformed(f'its setting "{name}" needs {_CONDITIONS[condition]}.')


def _conditions(draw: Draw, context: Context, case: Case) -> dict[str, bool]:
    subpass, outer, inner = context.subpass, draw.viewport, draw.scissor
    assert subpass

    def format(position: int | None) -> str | None:
        view = context.view(position)
        return view_format(case.images[view.image], view) if view else None

    gaps = [inner.x - outer.x, outer.x + outer.width - inner.x - inner.width]
    gaps += [inner.y - outer.y, outer.y + outer.height - inner.y - inner.height]
    return {
        **{
            aspect: bool(name := format(subpass.position(aspect))) and aspect in FORMATS[str(name)].aspects
            for aspect in ("DEPTH", "STENCIL")
        },
        "blendable": draw.color is not None and all(format(each) in BLENDABLE for each in subpass.colors),
        "multisampled": _samples(context, case) > 1,
        "margin": min(gaps) >= MARGIN,
    }


def _samples(context: Context, case: Case) -> int:
    view = context.view(min(context.subpass.used, default=None)) if context.subpass else None
    return case.images[view.image].samples if view else 1


def state_features(draw: Draw) -> list[str]:
    return [
        *(feature for name in draw.settings for feature in SETTINGS[name].features),
        *(feature for name in draw.dynamic_states for feature in DYNAMIC_STATES[name]),
    ]


def covered(draw: Draw) -> Rect | None:
    a, b = draw.viewport, draw.scissor
    left, top = max(a.x, b.x), max(a.y, b.y)
    right, bottom = min(a.x + a.width, b.x + b.width), min(a.y + a.height, b.y + b.height)
    return Rect(left, top, right - left, bottom - top) if left < right and top < bottom else None


def stopped(draw: Draw, but: Container[str] = ()) -> set[str | None]:
    """The aspects that its state keeps it from writing, and FRAGMENTS if it has none."""
    return {SETTINGS[name].stops for name in draw.settings if name not in but} | {draw.reject and FRAGMENTS}


def undecided(draw: Draw, site: Site, state: State, rect: Rect) -> list[str]:
    """Its settings that test the attachment's depth, where the outcome is not known."""
    tests = ((name, SETTINGS[name].at_depths) for name in draw.settings)
    beyond = not as_float(bits(draw.depth or 0)) <= 1
    return [name for name, depths in tests if depths and (beyond or _may_differ(site, state, rect, depths))]


def _may_differ(site: Site, state: State, rect: Rect, depths: tuple[float, ...]) -> bool:
    subpass = site.context.subpass
    view = site.context.view(subpass.depth) if subpass else None
    assert subpass and view
    stored = [(part.aspect, part.level) for part in parts(state.case.images[view.image])]
    boxes = state.boxes[view.image][stored.index(("DEPTH", view.level))]
    for layer in (view.base_layer + each.start for each in rendered_layers(subpass, 0, 1)):
        for box in (each for each in reversed(boxes) if layer in each.slices):
            if box.paint is None or box.paint.carried or as_float(box.paint.words[0]) not in depths:
                return True
            if box.rect is None or rect.within(box.rect) == rect:
                break
        else:
            return True
    return False


def _check_buffer(block: Query | Feedback, case: Case, usage: str, size: int) -> None:
    """Nothing else may touch the memory, since no barrier is planned for it."""
    buffer = element(case.buffers, block.buffer, "buffer")
    if buffer.memory is None or buffer.handle != "valid" or buffer.flags or case.protected:
        raise Malformed(f"buffer {block.buffer} must be bound, not sparse or protected, and be valid.")
    if usage not in buffer.usage or buffer.size < size:
        raise Malformed(f"buffer {block.buffer} needs the usage {usage}, and {size} bytes.")
    sharing = [
        each for each in case.buffers if buffer.memory in (each.memory, *(b.memory for b in each.binds))
    ]
    users = sum(
        getattr(node, name) == block.buffer
        for _, node in nodes(case)
        for name, listed in node.references.items()
        if listed == "buffers"
    )
    if len(sharing) > 1 or users > 1:
        raise Malformed(f"buffer {block.buffer} and its memory must serve this block alone.")


def _check_inline(block: Query | Feedback, context: Context) -> list[Site]:
    """Returns the steps inside."""
    inside = walk_steps(block.commands, (), context)
    if context.secondary or any(isinstance(site.step, Secondary) for site in inside):
        raise Malformed("it can neither be in a secondary command buffer nor hold one.")
    passes = [context.render_pass, *(site.step for site in inside if isinstance(site.step, RenderPass))]
    if any(subpass.view_mask for each in passes if each for subpass in each.subpasses):
        raise Malformed("it cannot be used with multiview.")
    return inside


def check_query(query: Query, context: Context, case: Case) -> None:
    check_among((query.counts,), tuple(COUNTERS), "count")
    _check_buffer(query, case, "TRANSFER_DST", RESULT_SIZE)
    type = COUNTERS[query.counts].type
    for step in (site.step for site in _check_inline(query, context)):
        if isinstance(step, Query) and step.counts in COUNTERS and COUNTERS[step.counts].type == type:
            raise Malformed(f"it holds another query of the type {type}.")
        if type == "PRIMITIVES_GENERATED" and "rasterizer_discard" in getattr(step, "settings", ()):
            raise Malformed('it cannot hold a draw with the setting "rasterizer_discard".')


def check_feedback(feedback: Feedback, context: Context, case: Case) -> None:
    if context.render_pass is None or context.feedback is not None:
        raise Malformed("transform feedback must be inside a render pass, and cannot be nested.")
    steps = [site.step for site in _check_inline(feedback, context)]
    draws = [step for step in steps if not step.is_block and not step.under_test]
    if len(set(draws)) != 1 or not isinstance(draws[0], Draw):
        raise Malformed("it needs a draw, and all its probes must be equal, since no pipeline can be bound.")
    if any(key in ("z", "indices", "PRIMITIVE_TOPOLOGY") for key in _known_values(draws[0])):
        raise Malformed("its draws cannot have settings that change their vertices.")
    _check_buffer(feedback, case, "TRANSFORM_FEEDBACK_BUFFER", CAPTURED_SIZE * len(draws))


def _known_values(draw: Draw) -> dict[str, object]:
    return values_of(name for name in draw.settings if name in SETTINGS)


def _executed(block: Query | Feedback, site: Site) -> list[Site]:
    [(_, _, context)] = block.bodies(site.context)
    return [each for each in walk_steps(block.commands, site.path, context) if not each.context.discarded]


def _least(counts: str, site: Site, case: Case) -> int:
    """What one step must add. Shaders may be skipped or reused, so they count once if their work shows."""
    draw = site.step
    if not isinstance(draw, Draw):
        return isinstance(draw, Dispatch) and counts == "compute_invocations"
    rect, stops = covered(draw), stopped(draw)
    passes = rect is not None and FRAGMENTS not in stops and not draw.keep
    paints = passes and draw.color is not None and "COLOR" not in stops
    # Degenerate and incomplete primitives need not count.
    triangle = "PRIMITIVE_TOPOLOGY" not in values_of(draw.settings)
    return {
        "any_samples": passes,
        "samples": rect.width * rect.height * _samples(site.context, case) if rect and passes else 0,
        "vertices": 3 * triangle,
        "primitives": triangle,
        "vertex_invocations": paints,
        "clipping_invocations": paints,
        "fragment_invocations": paints,
        "primitives_generated": triangle,
        "primitives_captured": site.context.feedback is not None,
    }.get(counts, 0)


def _query(query: Query, site: Site, state: State) -> None:
    least = sum(_least(query.counts, each, state.case) for each in _executed(query, site))
    if query.counts == "any_samples":
        least = min(least, 1)
    # A stream has a second result, the primitives that would have been captured given room.
    for offset in range(0, RESULT_SIZE if query.counts == "primitives_captured" else 4, 4):
        # A 32-bit result may wrap around, so a large one says nothing.
        state.write(query.buffer, offset, 4, Bytes(None, least=least * (least < 1 << 28)), site)


def _feedback(feedback: Feedback, site: Site, state: State) -> None:
    draws = [each for each in _executed(feedback, site) if isinstance(each.step, Draw)]
    for number, draw in enumerate(draws):
        state.write(feedback.buffer, CAPTURED_SIZE * number, CAPTURED_SIZE, Bytes(Run(0, _CAPTURED)), draw)


def _query_lacks(query: Query, call: Call) -> str | None:
    queue = "COMPUTE" if query.counts == "compute_invocations" else "GRAPHICS"
    return missing_queue_flags(call, queue) or missing_feature(call.caps, *COUNTERS[query.counts].features)


MODELS: dict[type[Node], StepModel] = {
    Query: StepModel(check=check_query, lacks=_query_lacks, apply=_query),
    Feedback: StepModel(check=check_feedback, feature="transformFeedback", apply=_feedback),
}
