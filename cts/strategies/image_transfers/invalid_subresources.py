"""Mistakes in the levels, layers and aspects that a region of a copy, blit or resolve names."""

from collections.abc import Sequence

from cts.case.capabilities import QUEUE_COPY_FEATURES, Capabilities
from cts.case.data import REMAINING, Flags
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_clears.editable import DEPTH_STENCIL_FORMATS, usable
from cts.strategies.image_clears.invalid import any_stray_aspect
from cts.strategies.image_transfers.editable import (
    DST,
    ROOMY,
    SAMPLES,
    SRC,
    Edit,
    Pair,
    Role,
    Transfer,
    Z,
    any_format,
    can_have,
    some,
    suits,
    transfer,
)
from cts.strategies.image_transfers.invalid_resources import WITH_BOTH, on_all_features
from cts.strategies.recording import require
from cts.strategies.violation import beyond, exists_on

TWO_PLANES = "G8_B8R8_2PLANE_420_UNORM"
# A colour format that maintenance8 lets each aspect of WITH_BOTH be copied to, and one that it does not.
_COLORS = {"DEPTH": ("R32_UINT", "R8_UINT"), "STENCIL": ("R8_UINT", "R32_UINT")}


def level_outside(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    last = base.own.layers.base_level
    control = base.with_image(levels=last + 1)
    return control.with_layers(base_level=beyond(choose, last, 32)), control


def layers_overrun(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    count = choose.between(1, 2)
    base = transfer(role, caps, choose, count=count)
    first = base.own.image.layers - count
    control = base.with_layers(base_layer=first)
    if choose.way((False, True)):
        more = choose.way((count + 1, 2**32 - choose.between(2, max(first, 2))))
        return control.with_both_layers(layer_count=more), control
    return control.with_layers(base_layer=beyond(choose, first, 32, base=count)), control


def no_layers(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, count=1)
    return base.with_both_layers(layer_count=0), base


def _to_the_last_layer(base: Transfer, count: int) -> Transfer:
    return base.with_layers(base_layer=base.own.image.layers - count)


def remaining_without_maintenance5(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    old = "maintenance5" in caps.features
    if old and role.kind.__name__.endswith("2"):
        raise Lacks("needs a device without maintenance5")
    base = _to_the_last_layer(transfer(role, caps, choose, count=2), 2).but(
        device="1.0" if old else "default"
    )
    return base.with_layers(layer_count=REMAINING), base


def counts_differ(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, count=2)
    return base.with_layers(layer_count=1), base


def remaining_differs(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    require(caps, "maintenance5")
    control = _to_the_last_layer(transfer(role, caps, choose, count=2), 2).with_layers(layer_count=REMAINING)
    control = control.with_layers(role.other, base_layer=0)
    return _to_the_last_layer(control, choose.way((1, 3))), control


def layers_of_3d(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, types=("3D", "2D"))
    if not role.resolves and choose.way((False, True)):
        return base.with_layers(layer_count=2).but(buffer_size=ROOMY), base
    return base.with_layers(base_layer=1), base


def _beside_3d(role: Role, caps: Capabilities, choose: Choices) -> Transfer:
    return transfer(role, caps, choose, types=("2D", "3D")).with_layers(base_layer=0)


def later_layer_beside_3d(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = _beside_3d(role, caps, choose)
    return base.with_layers(base_layer=1), base


def two_layers_beside_3d(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = _beside_3d(role, caps, choose)
    return base.with_layers(layer_count=2), base


def layers_with_maintenance8(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, types=("3D", "2D"))
    broken = base.with_layers(base_layer=1)
    if choose.way((False, True)):
        broken = base.with_size(Z, 2).with_layers(role.other, layer_count=2)
    return on_all_features(caps, "maintenance8", broken, base)


def slices_unlike_layers(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, types=("3D", "2D"))
    return on_all_features(
        caps, "maintenance8", base.with_start(Z, 2).with_size(Z, choose.way((2, -2))), base
    )


def absent_aspect(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    ways: list[tuple[str | None, Flags]] = [(None, ("DEPTH",))]
    if suits(role, caps, "D16_UNORM"):
        ways += [("D16_UNORM", ("COLOR",)), ("D16_UNORM", ("STENCIL",))]
    name, aspects = choose.way(ways)
    base = transfer(role, caps, choose, name)
    return base.with_both_layers(aspects=aspects), base


def with_aspects(aspects: Sequence[str] | None, *, added: bool = False, alone: bool = False) -> Edit:
    """One of these, or else an undefined one. It may be `added` to COLOR, or on the role's side `alone`."""

    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        if aspects and not exists_on(caps, aspects[0]):
            raise Lacks(f"needs the aspect {aspects[0]}")
        base = transfer(role, caps, choose)
        named = (*("COLOR",) * added, any_stray_aspect(aspects and [choose.pick(aspects)], caps, choose))
        return base.with_layers(aspects=named) if alone else base.with_both_layers(aspects=named), base

    return edit


def _both(role: Role, caps: Capabilities, choose: Choices) -> Transfer:
    base = transfer(role, caps, choose, any_format(role, caps, choose, WITH_BOTH, "depth with stencil"))
    return base.with_both_layers(aspects=(choose.pick(("DEPTH", "STENCIL")),))


def both_aspects(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = _both(role, caps, choose)
    return base.with_layers(aspects=("DEPTH", "STENCIL")), base


def aspects_differ(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = _both(role, caps, choose).with_both_layers(aspects=("DEPTH",))
    return base.with_layers(aspects=choose.way((("STENCIL",), ("DEPTH", "STENCIL")))), base


def aspects_differ_with_maintenance8(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    return on_all_features(caps, "maintenance8", *aspects_differ(role, caps, choose))


def planar(role: Role, caps: Capabilities, choose: Choices, other: str = "R8_UNORM") -> Transfer:
    """With the first of two planes."""
    if not usable(caps, TWO_PLANES) or not usable(caps, other):
        raise Lacks("needs a multi-planar format")
    return transfer(role, caps, choose, (TWO_PLANES, other))


def not_one_plane(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = planar(role, caps, choose)
    return base.with_layers(aspects=choose.way((("COLOR",), ("PLANE_0", "PLANE_1"), ("PLANE_2",)))), base


def plane_and_not_color(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = planar(role, caps, choose)
    return base.with_layers(role.other, aspects=("PLANE_0",)), base


def plane_of_another_size(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    other, wrong, right = choose.way(
        (("R8_UNORM", "PLANE_1", "PLANE_0"), ("R8G8_UNORM", "PLANE_0", "PLANE_1"))
    )
    base = planar(role, caps, choose, other)
    return base.with_layers(aspects=(wrong,)), base.with_layers(aspects=(right,))


def _to_color(role: Role, caps: Capabilities, choose: Choices, aspect: str, fitting: bool = True) -> Transfer:
    """The role's side has depth and stencil, and the other has colour."""
    name = any_format(role, caps, choose, WITH_BOTH, "depth with stencil")
    return transfer(role, caps, choose, (name, _COLORS[aspect][not fitting])).with_layers(aspects=(aspect,))


def color_and_both(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = _to_color(role, caps, choose, choose.pick(("DEPTH", "STENCIL")))
    return on_all_features(caps, "maintenance8", base.with_layers(aspects=("DEPTH", "STENCIL")), base)


def color_unlike_aspect(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    aspect = choose.way(("DEPTH", "STENCIL"))
    broken, control = (_to_color(role, caps, choose, aspect, fitting) for fitting in (False, True))
    return on_all_features(caps, "maintenance8", broken, control)


def families_without_graphics(caps: Capabilities, *best: str) -> list[int]:
    """For each of COMPUTE and TRANSFER, a family that can do no more, and can copy any region."""
    found = {}
    for index, family in enumerate(caps.families):
        if "GRAPHICS" not in family.flags and family.transfers and family.granularity == (1, 1, 1):
            found["COMPUTE" if "COMPUTE" in family.flags else "TRANSFER"] = index
    wanted = f"a {' or '.join(best).lower()} queue family without graphics"
    return some((found[each] for each in best if each in found), wanted)


def without_graphics(aspects: Sequence[str], queues: Sequence[str]) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        if len(aspects) == 1 and QUEUE_COPY_FEATURES in caps.features:
            raise Lacks("needs formats whose depth and stencil only a graphics queue can copy")
        family, aspect = choose.way(families_without_graphics(caps, *queues)), choose.way(aspects)
        if role.with_buffer:
            base = _both(role, caps, choose).with_layers(aspects=(aspect,))
            return base.but(family=family), base.but(family=caps.default_family)
        base = _to_color(role, caps, choose, aspect)
        return on_all_features(
            caps, "maintenance8", base.but(family=family), base.but(family=caps.default_family)
        )

    return edit


def samples_without_graphics(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    family = choose.way(families_without_graphics(caps, "COMPUTE", "TRANSFER"))
    names = [each for each in DEPTH_STENCIL_FORMATS if can_have(caps, each, "2D", SAMPLES)]
    name = any_format(role, caps, choose, names, "multisampled depth")
    base = transfer(role, caps, choose, name, plain=True).but(family=family)
    base = base.with_both_layers(aspects=(choose.pick(FORMATS[name].aspects),))
    return base.with_image(SRC, samples=SAMPLES).with_image(DST, samples=SAMPLES), base
