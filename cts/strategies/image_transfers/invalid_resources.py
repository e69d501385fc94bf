"""Mistakes in a whole image, buffer or call of a copy, blit or resolve."""

from collections.abc import Callable

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.commands import Spoil
from cts.case.resources import Handle
from cts.spec.enums import FILTER, IMAGE_LAYOUT
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_clears.editable import COLOR_FORMATS, DEPTH_STENCIL_FORMATS, usable
from cts.strategies.image_transfers.editable import (
    DST,
    SAMPLES,
    SRC,
    USAGES,
    Edit,
    Pair,
    Role,
    Transfer,
    any_format,
    can_have,
    some,
    suits,
    transfer,
)
from cts.strategies.recording import require
from cts.strategies.violation import exists_on, protection

UNORM = "R8G8B8A8_UNORM"
WITH_STENCIL = tuple(each for each in DEPTH_STENCIL_FORMATS if "STENCIL" in FORMATS[each].aspects)
WITH_BOTH = tuple(each for each in WITH_STENCIL if "DEPTH" in FORMATS[each].aspects)
_YCBCR = ("G8_B8R8_2PLANE_420_UNORM", "G8_B8_R8_3PLANE_420_UNORM", "G8B8G8R8_422_UNORM")
# Those that a blit can convert to and from UNORM.
_REAL_VALUED = tuple(
    name
    for name, format in FORMATS.items()
    if not format.ycbcr
    and format.aspects == ("COLOR",)
    and format.block_extent[2] == 1
    and "INT" not in name
    and format.block_size in (1, 2, 3, 4, 8, 16)
)
_WRONG_LAYOUTS = ("UNDEFINED", "PREINITIALIZED", "SHADER_READ_ONLY_OPTIMAL", "COLOR_ATTACHMENT_OPTIMAL")


def on_all_features(caps: Capabilities, feature: str, *transfers: Transfer) -> Pair:
    require(caps, feature)
    broken, control = (each.but(device="all_features") for each in transfers)
    return broken, control


def _with_resource(base: Transfer, buffer: bool, **changes: object) -> Transfer:
    return base.but(buffer=replace(base.buffer, **changes)) if buffer else base.with_image(None, **changes)


def unbound(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    return base.with_image(bound=False), base


def unbound_buffer(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    return _with_resource(base, True, memory=None), base


def buffer_lacks_usage(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    broken, control = (_with_resource(base, True, usage=(USAGES[at],)) for at in (role.side, role.other))
    return broken, control


def handle(*handles: Handle, buffer: bool = False) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base = transfer(role, caps, choose)
        return _with_resource(base, buffer, handle=choose.way(handles)), base

    return edit


def foreign(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    return handle("foreign", buffer=role.with_buffer and choose.way((False, True)))(role, caps, choose)


def _protectable(role: Role, caps: Capabilities, choose: Choices) -> tuple[Transfer, Transfer]:
    """Without any protection, and with that of the command buffer and of the destination."""
    if lack := protection(caps):
        raise Lacks(lack)
    base = transfer(role, caps, choose).but(family=caps.default_family, device="all_features")
    protected = base.but(protected=True)
    if role.with_buffer and role.side == SRC:
        return base, _with_resource(protected, True, flags=("PROTECTED",))
    return base, protected.with_image(DST, flags=("PROTECTED",))


def protected_in_unprotected(buffer: bool) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base, protected = _protectable(role, caps, choose)
        broken, control = (_with_resource(each, buffer, flags=("PROTECTED",)) for each in (base, protected))
        return broken, control

    return edit


def unprotected_in_protected(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base, protected = _protectable(role, caps, choose)
    return base.but(protected=True), protected


def subsampled(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, plain=True)
    return on_all_features(caps, "VK_EXT_fragment_density_map", base.with_image(flags=("SUBSAMPLED",)), base)


def multisampled(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    names = [each for each in COLOR_FORMATS if can_have(caps, each, "2D", SAMPLES)]
    base = transfer(role, caps, choose, any_format(role, caps, choose, names, "multisampling"), plain=True)
    broken = base.with_image(samples=SAMPLES)
    return broken, broken.with_image(role.other, samples=SAMPLES) if role.copies else base


def single_sample(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    return base.with_image(samples=1), base


def lacks_usage(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    # Without the usage, an image cannot be put in the transfer layout.
    base = transfer(role, caps, choose).with_side(layout="GENERAL")
    return base.with_image(usage=(USAGES[role.other],)), base.with_image(usage=(USAGES[role.side],))


def stencil_lacks_usage(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    require(caps, "VK_EXT_separate_stencil_usage")
    base = transfer(role, caps, choose, any_format(role, caps, choose, WITH_BOTH, "depth with stencil"))
    control = base.with_side(layout="GENERAL").with_image(stencil_usage=(USAGES[role.other],))
    return control.with_both_layers(aspects=choose.way((("STENCIL",), ("DEPTH", "STENCIL")))), control


def format_lacks_transfer(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    require(caps, "VK_KHR_maintenance1")
    lacking, kept = USAGES[role.side], USAGES[role.other]
    names = (
        name
        for name in _REAL_VALUED
        if not caps.format_has(name, "OPTIMAL", lacking)
        and caps.format_has(name, "OPTIMAL", kept, *("COLOR_ATTACHMENT",) * role.resolves)
        and can_have(caps, name, "2D", SAMPLES if role.resolves else 1)
    )
    broken = transfer(role, caps, choose, choose.pick(some(names, f"a format without the feature {lacking}")))
    for at in (SRC, DST):
        broken = broken.with_image(at, usage=(kept,)).with_side(at, layout="GENERAL")
    return broken.but(device="default"), transfer(role, caps, choose).but(device="default")


def _lacking(caps: Capabilities, choose: Choices, lacks: str, has: Callable[[str], bool]) -> str:
    names = (each for each in _REAL_VALUED if not caps.format_has(each, "OPTIMAL", lacks) and has(each))
    return str(choose.pick(some(names, f"a format without the feature {lacks}")))


def format_cannot_blit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    name = _lacking(caps, choose, ("BLIT_SRC", "BLIT_DST")[role.side], lambda each: usable(caps, each))
    return transfer(role, caps, choose, (name, UNORM), plain=True), transfer(role, caps, choose)


def format_cannot_be_resolved_to(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    name = _lacking(
        caps,
        choose,
        "COLOR_ATTACHMENT",
        lambda each: usable(caps, each) and can_have(caps, each, "2D", SAMPLES),
    )
    return transfer(role, caps, choose, name), transfer(role, caps, choose)


def format_cannot_filter(filter: str) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        feature = f"SAMPLED_IMAGE_FILTER_{filter}"
        names = (
            each
            for each in (*COLOR_FORMATS, *_REAL_VALUED)
            if not caps.format_has(each, "OPTIMAL", feature) and suits(role, caps, each)
        )
        base = transfer(
            role, caps, choose, choose.pick(some(names, f"a format without the feature {feature}"))
        )
        if filter == "LINEAR":
            return base.but(filter=filter), base
        return on_all_features(caps, "VK_EXT_filter_cubic", base.but(filter=filter), base)

    return edit


def cubic_beyond_2d(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    names = [each for each in COLOR_FORMATS if caps.format_has(each, "OPTIMAL", "SAMPLED_IMAGE_FILTER_CUBIC")]
    name = any_format(role, caps, choose, names, "cubic filters", ("1D", "2D", "3D"))
    broken = transfer(role, caps, choose, name, ("3D" if choose.way((False, True)) else "1D", "2D"))
    broken = broken.with_both_layers(base_layer=0)
    control = transfer(role, caps, choose, name)
    return on_all_features(
        caps, "VK_EXT_filter_cubic", broken.but(filter="CUBIC"), control.but(filter="CUBIC")
    )


def depth_stencil_filtered(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    linear = [
        e for e in DEPTH_STENCIL_FORMATS if caps.format_has(e, "OPTIMAL", "SAMPLED_IMAGE_FILTER_LINEAR")
    ]
    base = transfer(role, caps, choose, any_format(role, caps, choose, linear, "depth that can be filtered"))
    return base.but(filter="LINEAR"), base


def undefined_filter(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    return base.but(filter=choose.pick((2, FILTER.value("CUBIC") + 1, 2**31 - 1))), base


def ycbcr(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    name = choose.pick(some((each for each in _YCBCR if usable(caps, each)), "a Y'CbCr format"))
    broken = transfer(role, caps, choose, (name, UNORM)).with_layers(aspects=("COLOR",))
    return broken, transfer(role, caps, choose)


def other_format(*choices: tuple[str, str, str]) -> Edit:
    """Each choice has the other side's format, and for the role's a wrong one and a right one."""

    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        possible = (each for each in choices if all(suits(role, caps, name) for name in each))
        other, wrong, right = choose.way(some(possible, f"formats such as {' and '.join(choices[0][:2])}"))
        return transfer(role, caps, choose, (wrong, other)), transfer(role, caps, choose, (right, other))

    return edit


def resolves_depth(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    """The regions still name COLOR, since any other aspect is refused before the images are looked at."""
    names = (e for e in DEPTH_STENCIL_FORMATS if usable(caps, e) and can_have(caps, e, "2D", SAMPLES))
    base = transfer(role, caps, choose, plain=True)
    name = choose.pick(some(names, "multisampled depth"))
    return base.with_image(format=name), base


def wrong_layout(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    others = [each for each in _WRONG_LAYOUTS if exists_on(caps, each)]
    return base.with_side(layout=choose.way((f"{USAGES[role.other]}_OPTIMAL", choose.pick(others)))), base


def undefined_layout(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base, defined = transfer(role, caps, choose), set(IMAGE_LAYOUT.values.values())
    near = sorted({value + 1 for value in defined} - defined)
    return base.with_side(layout=choose.pick((*near, 2**16 + 1, 2**31 - 1))), base


def in_another_layout(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    members: tuple[Spoil, Spoil] = ("srcImageLayout", "dstImageLayout")
    return spoiled("imageLayout" if role.with_buffer else members[role.side])(role, caps, choose)


def spoiled(member: Spoil) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base = transfer(role, caps, choose)
        return base.but(spoil=(member,)), base

    return edit


def no_regions(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose)
    return base.but(empty=True), base
