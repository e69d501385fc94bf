"""Puts options back to their defaults."""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case.data import REMAINING, Data, KeyPath
from cts.case.program import Case
from cts.case.resources import TRANSFER
from cts.case.tree import changed, get, nodes, put
from cts.case.walk import located
from cts.triage.shrink.reduction import Reduction

# Other passes look after these, since they are not a matter of one field.
_ELSEWHERE = {
    *("commands", "suspended", "preceding", "memories", "buffers", "images", "memory", "binds"),
    *("colors", "color_attachment", "clear"),
    *("levels", "layers", "level", "base_level", "level_count", "base_layer", "layer_count"),
}
_FLAGS = {"usage", "flags", "spoil", "settings", "dynamic_states", "spellings"}


class Option(msgspec.Struct, frozen=True):
    """Fields that can only go back to their defaults together, or one flag of a field."""

    key_paths: tuple[KeyPath, ...]
    value: object
    flag: bool = False

    @property
    def field(self) -> str:
        return str(self.key_paths[0][-1])


def chosen_options(case: Case) -> list[Option]:
    found = [option for keys, node in nodes(case) for option in _options(keys, node)]
    # The attachments of a render pass agree on their sample count, and its subpasses on multiview.
    for field in ("samples", "view_mask"):
        linked = [option for option in found if option.field == field]
        if len(linked) > 1:
            found.insert(0, Option(tuple(option.key_paths[0] for option in linked), linked[0].value))
    return found


def _options(keys: KeyPath, node: Data) -> Iterator[Option]:
    for name, value in changed(node).items():
        at = (*keys, name)
        if name in _FLAGS:
            yield from (Option((at,), flag, flag=True) for flag in value if flag not in TRANSFER)
        elif value == REMAINING or (name not in _ELSEWHERE and name not in node.not_options):
            yield Option((at,), value)


def reset(case: Case, options: list[Option]) -> Case:
    # The deepest go first, since an option can lie inside another.
    for option in sorted(options, key=lambda each: -len(each.key_paths[0])):
        for keys in option.key_paths:
            case = put(case, keys[:-1], _reset_field(case, get(case, keys[:-1]), option, keys))
    return case


def _reset_field(case: Case, node: Any, option: Option, keys: KeyPath) -> Any:
    field = option.field
    if option.flag:
        return replace(node, **{field: tuple(flag for flag in getattr(node, field) if flag != option.value)})
    if option.value == REMAINING:
        # VK_REMAINING_* becomes the count that it stands for.
        image = next(
            case.images[access.image]
            for at, site in located(case)
            for access in site.step.image_accesses(case)
            if keys[:-1] in (at + within for within in access.ranges)
        )
        covered = node.levels(image.levels) if field == "level_count" else node.layers(image.layers)
        return replace(node, **{field: max(len(covered), 1)})
    return node.with_default(field)


def reset_options(reduction: Reduction) -> None:
    case = reduction.best
    options = chosen_options(case)
    # A usage flag is usually needed, and would spoil every group that it is in.
    usages = [option for option in options if option.field == "usage"]
    others = [option for option in options if option.field != "usage"]
    reduction.apply_most(others, lambda chosen: reset(case, chosen), fitted=True)
    for kind in ("buffers", "images"):
        for index in range(len(getattr(case, kind))):
            reduction.attempt(put(reduction.best, (kind, index, "usage"), TRANSFER))
    for option in usages:
        reduction.attempt(reset(reduction.best, [option]))
