"""Puts options back to their defaults."""

from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from cts.case.commands import ClearValue, Range
from cts.case.data import REMAINING, Address, Data, bits
from cts.case.program import Case, Conditional, RenderPass, Subpass
from cts.case.resources import TRANSFER, Image
from cts.case.tree import changed, defaults, get, nodes, put
from cts.case.walk import located
from cts.triage.shrink.search import Search

# Other passes look after these, since they are not a matter of one field.
_ELSEWHERE = {
    *("commands", "suspended", "preceding", "memories", "buffers", "images", "memory", "binds"),
    *("colors", "color_attachment", "clear"),
    *("levels", "layers", "level", "base_level", "level_count", "base_layer", "layer_count"),
}
_FLAGS = {"usage", "flags", "spoil"}


class Option(msgspec.Struct, frozen=True):
    """Fields that can only go back to their defaults together, or one flag of a field."""

    addresses: tuple[Address, ...]
    value: object
    flag: bool = False

    @property
    def field(self) -> str:
        return str(self.addresses[0][-1])


def chosen_options(case: Case) -> list[Option]:
    found = [option for address, node in nodes(case) for option in _options(address, node)]
    # The attachments of a render pass agree on their sample count, and its subpasses on multiview.
    for field in ("samples", "view_mask"):
        linked = [option for option in found if option.field == field]
        if len(linked) > 1:
            found.insert(0, Option(tuple(option.addresses[0] for option in linked), linked[0].value))
    return found


def _options(address: Address, node: Data) -> Iterator[Option]:
    for name, value in changed(node).items():
        at = (*address, name)
        if name in _FLAGS:
            yield from (Option((at,), flag, flag=True) for flag in value if flag not in TRANSFER)
        elif value == REMAINING:
            yield Option((at,), value)
        elif name not in _ELSEWHERE and not isinstance(node, ClearValue):
            is_attachment = isinstance(node, Subpass) and name in ("depth", "stencil")
            if not is_attachment:
                yield Option((at,), value)


def reset(case: Case, options: list[Option]) -> Case:
    for option in options:
        for address in option.addresses:
            case = put(case, address[:-1], _reset_field(case, get(case, address[:-1]), option, address))
    return case


def _reset_field(case: Case, node: Data, option: Option, address: Address) -> Data:
    field = option.field
    if option.flag:
        return replace(node, **{field: tuple(flag for flag in getattr(node, field) if flag != option.value)})
    if isinstance(node, Range):
        # VK_REMAINING_* becomes the count that it stands for.
        image = next(
            case.images[access.image]
            for at, site in located(case)
            for access in site.step.image_accesses(case)
            if address[:-1] in (at + within for within in access.ranges)
        )
        covered = node.levels(image.levels) if field == "level_count" else node.layers(image.layers)
        return replace(node, **{field: max(len(covered), 1)})
    if isinstance(node, RenderPass) and field == "dynamic":
        return replace(node, dynamic=False, subpasses=tuple(map(_as_object, node.subpasses)))
    if isinstance(node, Conditional):
        # The outcome stays as it was.
        return replace(node, inverted=False, predicate=int(bits(node.predicate) == 0))
    if isinstance(node, Image) and field == "samples":
        # With one sample, copies seed the image and read it back.
        node = replace(node, usage=(*(flag for flag in TRANSFER if flag not in node.usage), *node.usage))
    return replace(node, **{field: defaults(type(node))[field]})


def _as_object(subpass: Subpass) -> Subpass:
    """A render pass object has one attachment for depth and stencil."""
    shared = subpass.stencil if subpass.depth is None else subpass.depth
    return replace(subpass, depth=shared, stencil=shared)


def reset_options(search: Search) -> None:
    case = search.best
    options = chosen_options(case)
    # A usage flag is usually needed, and would spoil every group that it is in.
    usages = [option for option in options if option.field == "usage"]
    others = [option for option in options if option.field != "usage"]
    search.apply_most(others, lambda chosen: reset(case, chosen), fitted=True)
    for kind in ("buffers", "images"):
        for index in range(len(getattr(case, kind))):
            search.attempt(put(search.best, (kind, index, "usage"), TRANSFER))
    for option in usages:
        search.attempt(reset(search.best, [option]))
