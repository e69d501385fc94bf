"""Every way to read an image or keep it. Each raises Lacks, before it adds a step, if it does not apply."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, cast

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.layouts import LAYOUTS
from cts.case.program import RenderPass, Subpass
from cts.case.reads import STORAGE_FORMATS, TRANSFERS, WORDS, How
from cts.case.resources import LoadOp, StoreOp
from cts.spec.formats import FORMATS
from cts.strategies.choices import Lacks
from cts.strategies.probe_bugs import has_bug
from cts.strategies.recording import require
from cts.strategies.uses.scene import CLEAR_KINDS, Scene, Target, then

Way = Callable[[Scene, Target], None]
# What a shader reads takes 16 bytes a texel, so it is seldom all of a large image.
_MOST_WORDS = 72
# Each format that a shader reads costs a compilation, so views keep to a few of each texel size.
_VIEWS = (
    *("R8_UINT", "R8_SNORM", "R8G8_UNORM", "R16_UINT", "R8G8B8A8_SRGB", "B8G8R8A8_UNORM", "R8G8B8A8_SNORM"),
    *("R8G8B8A8_UNORM", "R32_UINT", "R16G16_SFLOAT", "R16G16B16A16_UINT", "R32G32_SFLOAT", WORDS),
)


def _need(condition: object, what: str) -> None:
    if not condition:
        raise Lacks(f"needs {what}")


def _aspect(scene: Scene, target: Target) -> Any:
    return scene.choose.pick(scene.aspects(target))


def _other_format(scene: Scene, target: Target, feature: str, srgb: bool = False) -> str:
    """With `srgb`, it differs only in being sRGB or not."""
    own, caps = FORMATS[scene.images[target.image].format], scene.caps
    require(caps, "VK_KHR_maintenance2")
    twins = own.name.replace("UNORM", "SRGB"), own.name.replace("SRGB", "UNORM")
    fitting = [
        name
        for name in (twins if srgb else _VIEWS)
        if name != own.name
        and name in FORMATS
        and FORMATS[name].compatibility == own.compatibility
        and caps.format_has(name, "OPTIMAL", feature)
    ]
    _need(fitting, "another format of its class")
    scene.need(target, mutable=True)
    return scene.choose.pick(fitting)


def _read(scene: Scene, how: How, src: Target, dst: Target, aspect: Any, **fields: Any) -> None:
    choose = scene.choose
    layouts = [None, "GENERAL"]
    if how in ("fetch", "sample"):
        layouts += [each for each in scene.layouts(src) if aspect in LAYOUTS[each].sampled]
    layout = choose.pick(layouts) if choose.chance(0.4) else None
    rect = scene.part(scene.area(dst), 1) if choose.chance(0.2) else None
    step = c.Read(
        how, src.view(layout), dst.view("GENERAL" if choose.chance(0.15) else None), aspect, rect, src.layers
    )
    scene.steps.append(replace(step, **fields))
    if how in TRANSFERS and has_bug(scene.caps, "one_aspect_copy"):
        others = (each for each in scene.aspects(src) if each != aspect)
        scene.steps += [replace(step, **fields, aspect=cast(Any, each)) for each in others]


def transfer(how: How, scene: Scene, target: Target) -> None:
    image, aspect = scene.images[target.image], _aspect(scene, target)
    format, most = image.format, 1 << 14
    if how == "resolve":
        _need(image.samples > 1 and aspect == "COLOR", "several samples of colour")
    elif how == "blit":
        if aspect == "COLOR":
            kind = FORMATS[format].layout(aspect).sampled
            format, most = f"R32G32B32A32_{'SFLOAT' if kind == 'float' else kind.upper()}", _MOST_WORDS
        able = scene.has(target, "BLIT_SRC") and scene.caps.format_has(format, "OPTIMAL", "BLIT_DST")
        _need(able and image.samples == 1, "blits of its format")
    _read(
        scene, how, target, scene.beside(target, format, image.samples if how == "copy" else 1, most), aspect
    )


def written_by(how: How, scene: Scene, target: Target) -> None:
    """Some of the target is overwritten, and the rest must stay."""
    image = scene.images[target.image]
    _need(
        how == "copy" or (image.samples == 1 and scene.aspects(target) == ("COLOR",)), "one sample of colour"
    )
    source = scene.beside(target, image.format, 4 if how == "resolve" else image.samples, _MOST_WORDS)
    # The source is cleared first of all, so that nothing comes between the target's clear and this.
    scene.steps.insert(0, scene.clear(scene.choose.pick(CLEAR_KINDS), source))
    scene.families = {at + 1: family for at, family in scene.families.items()}
    _read(scene, how, source, target, _aspect(scene, target), rect=scene.part(scene.area(source), 0.8))


def shader(how: How, scene: Scene, target: Target, viewed: bool = False, srgb: bool = False) -> None:
    image = scene.images[target.image]
    _need(how == "fetch" or image.samples == 1, "one sample")
    _need(how != "storage" or viewed or image.format in STORAGE_FORMATS, "a format that shaders can name")
    format = (
        _other_format(scene, target, "STORAGE_IMAGE" if how == "storage" else "SAMPLED_IMAGE", srgb)
        if viewed
        else None
    )
    _need(how != "storage" or format in (None, *STORAGE_FORMATS), "a format that shaders can name")
    scene.need(target, "STORAGE" if how == "storage" else "SAMPLED")
    words = scene.beside(target, WORDS, most=_MOST_WORDS)
    scene.need(words, "STORAGE")
    _read(scene, how, target, words, _aspect(scene, target), format=format)


def _with_usage_for(layout: str, scene: Scene, target: Target) -> None:
    if layout not in scene.layouts(target) and (usage := LAYOUTS[layout].usages[0]) in ("SAMPLED", "STORAGE"):
        scene.need(target, usage)
    _need(layout in scene.layouts(target), f"an image and a device for {layout}")


def transition(layout: str, scene: Scene, target: Target) -> None:
    _with_usage_for(layout, scene, target)
    where = c.Range(scene.aspects(target), target.level, 1, target.layer, target.layers)
    scene.steps.append(c.Transition(target.image, where, layout))


def handed_over(scene: Scene, target: Target) -> None:
    """To another queue family, which copies it if it can, and back."""
    caps, image = scene.caps, scene.images[target.image]
    others = [at for at, each in enumerate(caps.families) if each.transfers and at != caps.default_family]
    _need(others, "a second queue family")
    scene.images[target.image] = replace(image, exclusive=True)
    if scene.aspects(target) == ("COLOR",) and image.samples == 1:
        copy = scene.beside(target, image.format)
        scene.steps.append(c.Read("copy", target.view(), copy.view(), layers=target.layers))
    else:
        transition("GENERAL", scene, target)
    scene.families[len(scene.steps) - 1] = scene.choose.pick(others)


def _in_pass(change: Callable[..., RenderPass], *arguments: Any, shares: float = 0.7) -> Way:
    """The use is in the render pass of the clear before it, if there is one, or else in one of its own."""

    def way(scene: Scene, target: Target) -> None:
        last = scene.steps[-1] if scene.steps else None
        own = scene.render_pass(target)
        if scene.choose.chance(shares) and isinstance(last, RenderPass) and is_plain(last, own):
            scene.steps[-1] = change(*arguments, scene, target, last)
        else:
            scene.steps.append(change(*arguments, scene, target, own))

    return way


def is_plain(block: RenderPass, like: RenderPass) -> bool:
    """Whether it has one subpass, and just the other's attachment, which it does no more than clear."""
    view, *others = block.attachments
    loaded = replace(view, load_op="LOAD", stencil_load_op="LOAD", clear=c.ClearValue())
    plain = "NONE" not in (view.load_op, view.stencil_load_op) and (loaded,) == like.attachments
    return plain and not others and len(block.subpasses) == 1


def _with_view(block: RenderPass, **fields: Any) -> RenderPass:
    return replace(block, attachments=(replace(block.attachments[0], **fields), *block.attachments[1:]))


def resolved(scene: Scene, target: Target, block: RenderPass) -> RenderPass:
    image, choose = scene.images[target.image], scene.choose
    _need(image.samples > 1, "several samples")
    if depth := scene.aspects(target) != ("COLOR",):
        require(scene.caps, "VK_KHR_depth_stencil_resolve")
    first_only = has_bug(scene.caps, "depth_resolve_view" if depth else "color_resolve_view")
    _need(not first_only or target.layer == 0, "a view of the first layer")
    _need(block.area == scene.area(target) or not has_bug(scene.caps, "resolve_area"), "a whole render area")
    _need(not depth or target.layers == 1 or not has_bug(scene.caps, "depth_resolve_layers"), "one layer")
    beside = scene.beside(target, image.format, offset=not first_only)
    into = beside.view("GENERAL" if choose.chance(0.15) else None)
    # Applications seldom store the samples, and then a tiler never writes them.
    store = "DONT_CARE" if choose.chance(0.4) else "STORE"
    return _with_view(block, resolve=into, store_op=store, stencil_store_op=store)


def as_input(scene: Scene, target: Target, block: RenderPass) -> RenderPass:
    _need(target.layers == 1, "one layer")
    scene.need(target, "INPUT_ATTACHMENT")
    words = scene.render_pass(scene.beside(target, WORDS)).attachments[0]
    block = _with_view(block.with_default("dynamic"), general=scene.choose.chance(0.2))
    reading = Subpass((c.ReadInput(_aspect(scene, target)),), colors=(1,), input=0)
    loaded = (block.attachments[0].load_op, block.attachments[0].stencil_load_op) == ("LOAD", "LOAD")
    earlier = () if loaded and not block.subpasses[0].commands else block.subpasses
    return replace(block, attachments=(*block.attachments, words), subpasses=(*earlier, reading))


def in_feedback_loop(scene: Scene, target: Target, block: RenderPass) -> RenderPass:
    """It is read as an input while it is a colour attachment too, in the subpass that loads it if it can."""
    _need(
        scene.images[target.image].samples == 1 and scene.aspects(target) == ("COLOR",),
        "one sample of colour",
    )
    require(scene.caps, "independentBlend")
    block = _with_view(as_input(scene, target, block), general=True)
    *earlier, reading = block.subpasses
    return replace(
        block, subpasses=(*(each for each in earlier if each.commands), replace(reading, colors=(1, 0)))
    )


def drawn(aspect: str, keeps: bool, scene: Scene, target: Target, block: RenderPass) -> RenderPass:
    aspect = aspect or _aspect(scene, target)
    _need(aspect in scene.aspects(target), f"a format with {aspect.lower()}")
    _need(not keeps or aspect != "COLOR" or scene.has(target, "COLOR_ATTACHMENT_BLEND"), "blending")
    return then(block, draw(scene, target, block, aspect, keeps))


def draw(scene: Scene, target: Target, block: RenderPass, aspect: str, keeps: bool) -> c.Draw:
    image = scene.images[target.image]
    scissored = image.samples == 1 or not has_bug(scene.caps, "scissor")
    _need(scissored or block.area == scene.area(target), "the whole of a multisampled attachment")
    rect = scene.part(block.area, scissored * (0.5 if keeps else 0.9))
    written = {aspect.lower(): getattr(scene.value(image.format, -1), aspect.lower())}
    return c.Draw(rect, rect, keep=scene.choose.pick(("max", "min")) if keeps else None, **written)


def loaded_and_stored(
    load: LoadOp, store: StoreOp, scene: Scene, target: Target, block: RenderPass
) -> RenderPass:
    """What they give up is only one aspect, or a part of the image, so that something is left to check."""
    if "NONE" in (load, store):
        require(scene.caps, "VK_EXT_load_store_op_none" if load == "NONE" else "dynamicRendering")
    aspects = scene.aspects(target)
    chosen = (scene.choose.pick(aspects),) if scene.choose.chance(0.7) else aspects
    for prefix in {"stencil_" * (each == "STENCIL") for each in chosen}:
        loads = {} if load == "LOAD" else {f"{prefix}load_op": load}
        block = _with_view(block, **loads, **{f"{prefix}store_op": store})
    if not block.subpasses[0].commands and not block.under_test:
        lossless = (store == "NONE" and load != "DONT_CARE") or (load, store) == ("LOAD", "STORE")
        block = replace(block, area=scene.part(block.area, 0.3 if lossless or chosen != aspects else 1))
    return block


def attached_in(layout: str, scene: Scene, target: Target, block: RenderPass) -> RenderPass:
    aspects = scene.aspects(target)
    _need(
        layout in scene.layouts(target) and aspects[0] in LAYOUTS[layout].attached,
        f"an attachment in {layout}",
    )
    block = _with_view(block, layout=layout)
    written = tuple(each for each in aspects if each in LAYOUTS[layout].written)
    if written and written != aspects:
        # One aspect is cleared while the other is read-only.
        clear = c.ClearAttachment(written, scene.value(scene.images[target.image].format))
        return then(block, c.ClearAttachments((clear,), (c.ClearRect(scene.part(block.area, 0.3)),)))
    return block


def changing_layout(end: str, scene: Scene, target: Target, block: RenderPass) -> RenderPass:
    if scene.has(target, "SAMPLED_IMAGE"):
        scene.need(target, "SAMPLED")
    layouts = [each for each in scene.layouts(target) if each != "RENDERING_LOCAL_READ"]
    usual = ["TRANSFER_DST_OPTIMAL"] * 6 if end == "initial_layout" else []
    block, view = (
        _with_view(block.with_default("dynamic"), **{end: scene.choose.pick(usual + layouts)}),
        block.attachments[0],
    )
    cleared = all(view.load_op_of(each) == "CLEAR" for each in scene.aspects(target))
    return _with_view(block, initial_layout="UNDEFINED") if scene.choose.chance(0.5) and cleared else block


def attached_as_another_format(scene: Scene, target: Target, block: RenderPass) -> RenderPass:
    _need(scene.images[target.image].samples == 1, "one sample")
    format = _other_format(scene, target, "COLOR_ATTACHMENT")
    clear = c.ClearAttachment(("COLOR",), scene.value(format))
    rect = c.ClearRect(scene.part(block.area, 0.8))
    return then(_with_view(block, format=format), c.ClearAttachments((clear,), (rect,)))


_LOADS: tuple[LoadOp, ...] = ("LOAD", "DONT_CARE", "NONE")
_STORES: tuple[StoreOp, ...] = ("STORE", "DONT_CARE", "NONE")

# By the name of their test.
WAYS: dict[str, list[Way]] = {
    "copy": [partial(transfer, "copy")],
    "blit": [partial(transfer, "blit")],
    "resolve_image": [partial(transfer, "resolve")],
    "resolve_attachment": [_in_pass(resolved)],
    "partial_write": [
        partial(written_by, "copy"),
        partial(written_by, "resolve"),
        _in_pass(drawn, "", False),
    ],
    "sampling": [partial(shader, "fetch"), partial(shader, "sample")],
    "storage": [partial(shader, "storage")],
    "input_attachment": [_in_pass(as_input)],
    "feedback_loop": [_in_pass(in_feedback_loop)],
    "other_format": [
        *(partial(shader, how, viewed=True) for how in ("fetch", "storage")),
        _in_pass(attached_as_another_format, shares=0),
    ],
    "srgb_view": [partial(shader, "fetch", viewed=True, srgb=True)],
    "blending": [_in_pass(drawn, "COLOR", True)],
    "depth_test": [_in_pass(drawn, "DEPTH", True)],
    "stencil_test": [_in_pass(drawn, "STENCIL", True)],
    "load_and_store": [
        _in_pass(loaded_and_stored, load, store, shares=0.3 * (load == "LOAD"))
        for load, store in product(_LOADS, _STORES)
    ],
    "layout": [partial(transition, each) for each in LAYOUTS],
    "render_pass_layout": [
        *(_in_pass(attached_in, name, shares=0) for name, each in LAYOUTS.items() if each.attached),
        *(_in_pass(changing_layout, end) for end in ("initial_layout", "final_layout")),
    ],
    "queue_family": [handed_over],
}
