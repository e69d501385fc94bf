"""Each use right after and right before each kind of clear, the conditions of fast clears, and frames."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Literal

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, RenderPass
from cts.strategies.choices import Choices, Lacks, grouped
from cts.strategies.images import sample_counts, side, tilings
from cts.strategies.recording import families_for
from cts.strategies.uses.scene import CLEAR_KINDS, ClearKind, Scene, Target, loading, then
from cts.strategies.uses.ways import WAYS, Way, draw, is_plain
from cts.strategies.values import PATTERNS

# What applications render to most, by texel size. The first of each is one that every device has.
COLORS = {
    4: (
        *("R8G8B8A8_UNORM", "B8G8R8A8_UNORM", "B8G8R8A8_SRGB"),
        *("A2B10G10R10_UNORM_PACK32", "R32_UINT", "B10G11R11_UFLOAT_PACK32"),
    ),
    1: ("R8_UNORM", "R8_UINT"),
    2: ("R8G8_UNORM", "R5G6B5_UNORM_PACK16", "R16_SFLOAT"),
    8: ("R16G16B16A16_SFLOAT", "R16G16B16A16_UINT", "R32G32_SFLOAT"),
    16: ("R32G32B32A32_SFLOAT", "R32G32B32A32_SINT"),
}
DEPTHS = (
    "D16_UNORM",
    "D32_SFLOAT",
    "D32_SFLOAT_S8_UINT",
    "D24_UNORM_S8_UINT",
    "X8_D24_UNORM_PACK32",
    "S8_UINT",
)
_SCREENS = ((640, 480), (576, 520), (513, 513), (800, 600), (1024, 512), (1280, 720))
_PASSES = ("load", "empty", "attachments", "draw", "both")
_TRIES = 12
# Where the use is, seen from the clear.
When = Literal["after", "before", "both"]
_WHEN: tuple[When, ...] = ("after", "before", "both")


def _usable(caps: Capabilities, formats: tuple[str, ...]) -> list[str]:
    return [each for each in formats if "OPTIMAL" in tilings(caps, each, True)]


def _both_aspects(caps: Capabilities) -> str:
    return next(iter(_usable(caps, DEPTHS[2:4])), DEPTHS[0])


@grouped
def _any_format(caps: Capabilities, choose: Choices, depth: bool, rare: float) -> str:
    """Each format costs compilations, so most cases share two."""
    if not choose.chance(rare):
        return _both_aspects(caps) if depth else COLORS[4][0]
    pool = DEPTHS if depth else choose.pick(list(COLORS.values()))
    return choose.pick(_usable(caps, pool) or pool)


@grouped
def _target(scene: Scene, choose: Choices, format: str, size: tuple[int, int], samples: int) -> Target:
    """All of the image, or now and then some layers of one level."""
    if not choose.chance(0.3) or size[0] * size[1] > 1 << 16:
        return Target(scene.add(format, size, samples))
    index = scene.add(
        format, size, samples, choose.between(1, 3) if samples == 1 else 1, choose.between(1, 3)
    )
    image = scene.images[index]
    layer = choose.below(image.layers)
    return Target(index, choose.below(image.levels), layer, choose.between(1, image.layers - layer))


def _small(choose: Choices) -> tuple[int, int]:
    return side(choose, 66) + 3 * choose.chance(0.5), side(choose, 33) + 1


def _samples(caps: Capabilities, choose: Choices, format: str, probability: float) -> int:
    counts = sample_counts(caps, format)
    several = 4 if 4 in counts and not choose.chance(0.15) else choose.pick(counts)
    return several if choose.chance(probability) else 1


def _clear_after(scene: Scene, kind: ClearKind, target: Target) -> None:
    """In the render pass of the use before it, if that can be."""
    step, last = scene.clear(kind, target, 0.4), scene.steps[-1]
    joins = scene.choose.chance(0.7) and kind == "attachments"
    if (
        joins
        and isinstance(step, RenderPass)
        and isinstance(last, RenderPass)
        and last.area == step.area
        and is_plain(last, step)
    ):
        scene.steps[-1] = then(last, *step.subpasses[0].commands)
    else:
        scene.steps.append(step)


def around(
    scene: Scene, target: Target, way: Way, kind: ClearKind, when: When, pattern: int | None = None
) -> Case:
    """A use always follows a clear, so one that is before the clear of this kind follows one of any kind."""
    choose, before = scene.choose, when != "after"
    if choose.chance(0.2) and pattern is None:
        # So that a clear of a part has something known around it.
        scene.steps.append(scene.clear(choose.pick(CLEAR_KINDS), target))
    first = choose.pick(CLEAR_KINDS) if before else kind
    scene.steps.append(scene.clear(first, target, 0.6 * len(scene.steps), pattern))
    way(scene, target)
    if before:
        _clear_after(scene, kind, target)
        if when == "both":
            with suppress(Lacks):
                way(scene, target)
    return scene.case()


def each_clear(name: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Colour and depth, with one sample and with several, as far as the use applies to them."""
    families_for(caps, ("GRAPHICS",))
    ways, lack, made = WAYS[name], None, 0
    rounds = max(1, 4 // len(ways))
    for way, kind, when, depth, turn in product(ways, CLEAR_KINDS, _WHEN, (False, True), range(rounds)):
        for attempt in range(_TRIES):
            scene = Scene(caps, choose, 0.2 * bool(turn))
            format = _any_format(caps, choose, depth, 0.5 * bool(turn) if attempt < 4 else 1)
            if turn in (1, 2) and not depth and attempt == 0:
                # As swapchains have them: the other order of channels, and then sRGB.
                format = COLORS[4][turn]
            samples = _samples(caps, choose, format, 0.1 if attempt == 0 else 0.5 * (attempt < 4))
            samples = 4 if name.startswith("resolve") else samples
            try:
                yield around(scene, _target(scene, choose, format, _small(choose), samples), way, kind, when)
            except Lacks as error:
                lack = error
            else:
                made += 1
                break
    if lack and not made:
        raise lack


def one_aspect(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Depth and stencil are cleared together, and then one alone. Either is used, or the other given up."""
    families_for(caps, ("GRAPHICS",))
    if not (formats := _usable(caps, DEPTHS[2:4])):
        raise Lacks("needs a format with depth and stencil")
    ways = [way for name in ("depth_test", "stencil_test", "sampling", "copy") for way in WAYS[name]]
    for format, kind, aspect, way in product(formats, CLEAR_KINDS, ("DEPTH", "STENCIL"), (*ways, None)):
        scene = Scene(caps, choose)
        target = Target(scene.add(format, _small(choose)))
        scene.steps.append(scene.clear(choose.pick(CLEAR_KINDS), target, pattern=-1))
        step = scene.clear(kind, target, pattern=-1, only=aspect)
        if not way and isinstance(step, RenderPass):
            other = "stencil_store_op" if aspect == "DEPTH" else "store_op"
            step = replace(step, attachments=(replace(step.attachments[0], **{other: "DONT_CARE"}),))
        scene.steps.append(step)
        with suppress(Lacks):
            if way:
                way(scene, target)
            yield scene.case()


@grouped
def _any_use(scene: Scene, choose: Choices, target: Target) -> None:
    for _ in range(_TRIES):
        images = list(scene.images)
        try:
            return choose.pick(WAYS[choose.pick(list(WAYS))])(scene, target)
        except Lacks:
            scene.images[:] = images
    return None


def _any_way(scene: Scene, target: Target) -> None:
    _any_use(scene, scene.choose, target)


def fast_clears(formats: tuple[str, ...], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Every pattern of values through each kind of clear of a whole level, as large as a screen and small.

    A large one in the commonest format is only read back. Another, now and then large, is used next.
    """
    families_for(caps, ("GRAPHICS",))
    if not (usable := _usable(caps, formats)):
        raise Lacks("needs one of its formats as an attachment")
    for kind, pattern, used in product(CLEAR_KINDS, range(PATTERNS), (False, True)):
        scene = Scene(caps, choose)
        large = not used or pattern % 3 == CLEAR_KINDS.index(kind)
        format = choose.pick(usable) if used and choose.chance(0.6) else usable[0]
        levels = choose.pick((1, 1, 2, 10)) if kind == "image" else 1
        target = Target(scene.add(format, choose.pick(_SCREENS[1:3]) if large else (64, 32), levels=levels))
        yield around(scene, target, _any_way if used else lambda *_: None, kind, "after", pattern)


def uses(caps: Capabilities, choose: Choices) -> Case:
    """Any use, of any format and size."""
    families_for(caps, ("GRAPHICS",))
    scene = Scene(caps, choose, 0.2)
    format = _any_format(caps, choose, choose.chance(0.3), 0.7)
    samples = _samples(caps, choose, format, 0.2)
    size = choose.pick(_SCREENS) if choose.chance(0.1 if samples == 1 else 0.02) else _small(choose)
    target = _target(scene, choose, format, size, samples)
    return around(scene, target, _any_way, choose.pick(CLEAR_KINDS), choose.pick(("after", *_WHEN)))


@grouped
def _pass_of_a_frame(scene: Scene, choose: Choices, targets: list[Target], kind: str = "") -> None:
    """It only clears, or is empty, or clears and draws."""
    block = scene.render_pass(*targets)
    views, commands = list(block.attachments), []
    kind = kind or choose.pick(("load", *_PASSES))
    for at, target in enumerate(targets):
        aspects, format = scene.aspects(target), scene.images[target.image].format
        aspects = (choose.pick(aspects),) if choose.chance(0.3) else aspects
        if choose.chance(0.8) and kind in ("load", "both"):
            views[at] = loading(choose, views[at], aspects, scene.value(format))
        if choose.chance(0.8 if kind == "attachments" else 0.3) and kind in ("attachments", "both"):
            clear = c.ClearAttachment(aspects, scene.value(format), at * (aspects == ("COLOR",)))
            commands.append(c.ClearAttachments((clear,), (c.ClearRect(scene.part(block.area, 0.5)),)))
        if choose.chance(0.08):
            views[at] = replace(views[at], **{choose.pick(("store_op", "stencil_store_op")): "DONT_CARE"})
    block = then(replace(block, attachments=tuple(views)), *commands)
    if not commands:
        block = replace(block, area=scene.part(block.area, 0.2))
    if kind in ("draw", "both") and len(block.subpasses[0].colors) < 2:
        with suppress(Lacks):
            aspect = choose.pick(scene.aspects(targets[0]))
            keeps = choose.chance(0.4) and (
                aspect != "COLOR" or scene.has(targets[0], "COLOR_ATTACHMENT_BLEND")
            )
            block = then(block, draw(scene, targets[0], block, aspect, keeps))
    scene.steps.append(block)


def returns(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each kind of pass on a target, each up to three times on another, and then each on the first again."""
    families_for(caps, ("GRAPHICS",))
    for format, kinds in product((COLORS[4][0], _both_aspects(caps)), product(_PASSES, repeat=3)):
        scene, size = Scene(caps, choose), _small(choose)
        first, other = (Target(scene.add(each, size)) for each in (format, COLORS[4][0]))
        scene.steps.append(scene.clear("image", choose.pick((first, other))))
        for target, kind in (first, kinds[0]), *[(other, kinds[1])] * choose.between(1, 3), (first, kinds[2]):
            _pass_of_a_frame(scene, choose, [target], kind)
        yield scene.case()


def frames(caps: Capabilities, choose: Choices) -> Case:
    """Several passes over a few images, which come back to earlier targets, with other uses between them."""
    families_for(caps, ("GRAPHICS",))
    scene, size = Scene(caps, choose, 0.15), _small(choose)
    formats = [_any_format(caps, choose, depth, 0.05) for depth in (False, False, True)]
    samples = 4 if choose.chance(0.1) and all(4 in sample_counts(caps, each) for each in formats) else 1
    layers = 1 + choose.chance(0.25)
    first, second, depth = (Target(scene.add(each, size, samples, layers=layers)) for each in formats)
    if layers > 1:
        second = replace(choose.pick((first, second)), layer=1)
    framebuffers = [[first], [second], [first, depth], [second, depth], [depth], [first, second]]
    framebuffers = [choose.pick(framebuffers) for _ in range(choose.between(2, 3))]

    def step() -> None:
        targets = choose.pick(framebuffers)
        if not choose.chance(0.3):
            _pass_of_a_frame(scene, choose, targets)
        elif choose.chance(0.6):
            _any_use(scene, choose, choose.pick(targets))
        else:
            scene.steps.append(scene.clear("image", choose.pick(targets), 0.2))

    scene.steps.append(scene.clear(choose.pick(CLEAR_KINDS), framebuffers[0][0]))
    choose.repeat(choose.between(2, 7), step, least=0)
    return scene.case()
