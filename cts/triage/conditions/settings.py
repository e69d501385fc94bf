"""Which commands, blocks and options a finding needs."""

from collections.abc import Iterator

from msgspec.structs import replace

from cts.case.commands import ClearRect
from cts.case.data import KeyPath
from cts.case.program import Conditional, Primary, RenderPass, Scope, Secondary
from cts.case.spellings import SPELLINGS
from cts.case.tree import find, get, put
from cts.case.walk import located, walk
from cts.triage.conditions.trials import Trials, with_room
from cts.triage.shrink.lists import command_lists, without_items
from cts.triage.shrink.options import Option, chosen_options, reset
from cts.triage.shrink.steps import action_paths, edit_steps, in_one_primary, unwrapped, without

_OPTIONS = {
    "staged": "staged memory",
    "dedicated": "a dedicated allocation",
    "family": "queue family {}",
    "queue": "queue {}",
    "times": "{} submissions",
    "after": 'a primary that follows by "{}"',
    "device": 'the "{}" device',
    "protected": "a protected command buffer",
    "synchronization2": "synchronization2",
    "barriers": "global memory barriers",
    "seed": "the first contents of seed {}",
    "offset": "a bind offset that is not 0",
    "samples": "more than one sample",
    "sampled": "reading back by a shader",
    "reuses": "the memory of image {}",
    "format": "a view of format {}",
    "general": "layout GENERAL",
    "load_op": "loadOp {}",
    "stencil_load_op": "stencilLoadOp {}",
    "view_mask": "multiview",
    "locations": "remapped attachment locations",
    "null_depth_stencil": "a null pointer for absent depth or stencil",
    "dynamic": "dynamic rendering",
    "framebuffer": "an inherited framebuffer",
    "simultaneous": "SIMULTANEOUS_USE",
    "joined": "one call for several secondaries",
    "inverted": "an inverted condition",
    "level_count": "VK_REMAINING_MIP_LEVELS",
    "layer_count": "VK_REMAINING_ARRAY_LAYERS",
    "flags": "flag {}",
    "spoil": "a corrupted {}",
    "handle": "a {} handle",
    "bound": "an unbound image",
}


def sequence(trials: Trials) -> Iterator[str]:
    case = trials.case
    if trials.varied(replace(case, preceding=())) is False:
        yield "needs an earlier case in the same batch"
    paths = action_paths(case)
    if len(paths) > 1 and all(trials.varied(without(case, [path])) is False for path in paths):
        yield "needs both commands" if len(paths) == 2 else f"needs all {len(paths)} commands"


def lists(trials: Trials) -> Iterator[str]:
    case = trials.case
    subpasses = [(*at, "subpasses") for at, _ in find(case, RenderPass)]
    for keys in command_lists(case) + subpasses:
        count = len(get(case, keys))
        if count < 2:
            continue
        # The first and the last stand for all.
        results = [trials.shows(without_items(case, keys, [index])) for index in (0, count - 1)]
        if False in results and True not in results:
            yield f"needs {count} {keys[-1]}{trials.where(keys)}"


def blocks(trials: Trials) -> Iterator[str]:
    case = trials.case
    sites = walk(case)
    if secondaries := [site.path for site in sites if isinstance(site.step, Secondary)]:
        shows, needed = trials.varied(unwrapped(case, secondaries)), "secondary"
    else:
        # A conditional block goes in whole, so that nothing has to inherit it.
        outermost = {
            site.path
            for site in sites
            if not isinstance(site.step, Primary | RenderPass | Scope) and not site.context.conditional
        }
        wrapped = edit_steps(case, lambda path, step: (Secondary((step,)),) if path in outermost else (step,))
        shows, needed = trials.varied(wrapped), "primary"
    if shows is not None:
        yield "primary or secondary" if shows else f"needs a {needed} command buffer"

    for at, site in located(case):
        if isinstance(site.step, Conditional) and trials.varied(unwrapped(case, [site.path])) is False:
            flipped = put(case, (*at, "inverted"), not site.step.inverted)
            outcome = "discards" if site.step.discards else "passes"
            yield "needs conditional rendering" + f" that {outcome}" * (trials.varied(flipped) is False)
    if len(case.primaries) > 1 and trials.varied(in_one_primary(case)) is False:
        yield "needs more than one primary command buffer"


def options(trials: Trials) -> Iterator[str]:
    for option in chosen_options(trials.case):
        # A clear on load is the command itself.
        if option.value != "CLEAR" and trials.varied(reset(trials.case, [option])) is False:
            where = trials.where(option.key_paths[0]) if len(option.key_paths) == 1 else ""
            yield f"needs {_option_name(option)}{where}"


def _option_name(option: Option) -> str:
    if option.field == "spellings":
        return next(each.text for name, each in SPELLINGS.items() if name == option.value)
    if option.field == "type":
        return (
            f"memory type {option.value}"
            if option.key_paths[0][0] == "memories"
            else f"a {option.value} image"
        )
    return _OPTIONS.get(option.field, option.field + " {}").format(option.value)


def rects_tied_to_area(trials: Trials, at: KeyPath) -> list[KeyPath]:
    """The rects that equal a render pass's area, if the finding goes when the area is widened."""
    case = trials.case
    render_pass: RenderPass = get(case, at)
    rects: list[KeyPath] = [
        (*keys, "rect") for keys, node in find(render_pass, ClearRect, at) if node.rect == render_pass.area
    ]
    wider = put(case, (*at, "area", "width"), render_pass.area.width + 1)
    return rects if rects and trials.shows(with_room(case, wider)) is False else []


def render_areas(trials: Trials) -> Iterator[str]:
    for at, _ in find(trials.case, RenderPass):
        if rects := rects_tied_to_area(trials, at):
            yield f"needs a rect that equals renderArea{trials.where(rects[0])}"


def alternatives(trials: Trials) -> Iterator[str]:
    """Options that are at their default, which the finding may need just as well."""
    case = trials.case
    for at, site in located(case):
        step = site.step
        if isinstance(step, RenderPass) and not step.dynamic:
            shows = trials.varied(put(case, (*at, "dynamic"), True))
            if shows is not None:
                yield "render pass object or dynamic rendering" if shows else "needs a render pass object"
        for access in step.image_accesses(case):
            if (
                access.layout_at
                and (shows := trials.varied(put(case, at + access.layout_at, "GENERAL"))) is not None
            ):
                yield ("either layout" if shows else f"needs layout {access.layout}") + trials.where(at)
    for index, image in enumerate(case.images):
        at = ("images", index, "tiling")
        if image.tiling == "OPTIMAL" and (shows := trials.varied(put(case, at, "LINEAR"))) is not None:
            yield ("either tiling" if shows else "needs tiling OPTIMAL") + trials.where(at)
