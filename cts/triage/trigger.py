"""Describes a reduced case by what reduction could not remove from it."""

import re
from collections import defaultdict

from cts.case.facts import Value, facts
from cts.case.program import Case, RenderPass
from cts.case.step import Node
from cts.case.walk import actions, walk
from cts.verdict.finding import EMPTY_PASS, Trigger
from cts.verdict.problem import Problem

# The values that facts have in the plainest cases, besides 0, false, "none" and "default".
_PLAIN: dict[str, tuple[Value, ...]] = {
    **dict.fromkeys(("times_submitted", "samples", "levels", "layers", "width", "height", "depth"), (1,)),
    **dict.fromkeys(("region_count", "range_count", "level_count", "layer_count", "view_layer_count"), (1,)),
    **dict.fromkeys(("subpass_count", "attachment_count", "rect_count", "rect_width", "rect_height"), (1,)),
    **dict.fromkeys(("region_depth", "src_samples"), (1,)),
    **dict.fromkeys(("whole_image", "area_covers_view", "rect_equals_area", "whole_slices"), (True,)),
    "level": ("primary",),
    "barriers": ("exact",),
    "after": ("first", "submit"),
    "size": (1, 2, 3, 4),
    "data": (0x01020304,),
    **dict.fromkeys(("numeric_type", "src_numeric_type"), ("UNORM",)),
    "component_bits": (8,),
    "aspects": ("COLOR",),
    "value_class": ("zero",),
    **dict.fromkeys(("image_type", "src_image_type"), ("2D",)),
    **dict.fromkeys(("tiling", "src_tiling"), ("OPTIMAL",)),
    "filter": ("NEAREST",),
    "usage": ("TRANSFER_SRC", "TRANSFER_DST", "COLOR_ATTACHMENT", "DEPTH_STENCIL_ATTACHMENT", "SAMPLED"),
    "read_back": ("copy",),
    "layout": ("TRANSFER_DST_OPTIMAL", "TRANSFER_SRC_OPTIMAL", "ATTACHMENT_OPTIMAL"),
    "load_op": ("LOAD", "CLEAR"),
}
# Others say the same, or they differ between the variants of one command, or reduction leaves them to chance.
_LEFT_OUT = {
    *("command", "previous_command", "dynamic_rendering", "format", "image_format", "texel_size"),
    *("format_aspects", "color_value", "depth_value", "stencil_value", "uniform_data", "view_mask"),
    *("offset_mod_16", "src_offset_mod_16", "size_mod_16", "buffer_size", "buffer_size_mod_4"),
    *("reaches_end", "same_buffer", "crosses_page", "src_format"),
}


def trigger_of(case: Case, problem: Problem, minimal: bool, own: bool = True) -> Trigger:
    found = defaultdict[str, set[Value]](set)
    found["probes"] = {site.step.name for site in actions(case) if not site.step.under_test}
    busy = {site.context.render_pass for site in actions(case)}
    passes = (site.step for site in walk(case) if isinstance(site.step, RenderPass))
    found["probes"] |= {EMPTY_PASS for each in passes if not each.under_test and each not in busy}
    for site in actions(case):
        for name, values in facts(case, site).items() if site.step.under_test else ():
            plain = _PLAIN.get(name, (0, "none", "default"))
            found[name] |= {each for each in values if name not in _LEFT_OUT and each not in plain}
    needs = {name: tuple(sorted(values, key=str)) for name, values in sorted(found.items()) if values}
    commands = tuple(_common_name(site.step) for site in actions(case) if site.step.under_test)
    symptom = problem.causes[0].family or re.sub(r"^VUID-.*-", "", problem.vuid or "")
    return Trigger(commands, problem.kind, problem.severity, symptom, needs, minimal, own)


def _common_name(step: Node) -> str:
    """A variant of a command is a subclass of it, or the same class."""
    tags = (
        str(each.__struct_config__.tag) for each in reversed(type(step).__mro__) if issubclass(each, Node)
    )
    return next(tag for tag in tags if tag.startswith("vk"))
