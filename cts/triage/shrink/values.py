"""Tries plainer formats, and plainer words and colours."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce

from msgspec.structs import replace

from cts.case.data import ClearValue, KeyPath, Word, as_float, bits, float_word
from cts.case.image_facts import value_type
from cts.case.program import Case, RenderPass
from cts.case.step import Operand
from cts.case.subresources import is_depth_stencil
from cts.case.tree import find, get, put, put_all
from cts.case.walk import located, walk
from cts.spec.formats import FORMATS
from cts.triage.shrink.reduction import Reduction

# Plainest first. Four different bytes in a fill show a shift or a swap, which zeros would hide.
PLAIN_WORDS: dict[str, tuple[Word, ...]] = {
    "fill": ("0x01020304", 0, 1, "0xffffffff"),
    "update": (0, "01020304", "00"),
    "float": ("0.0", "1.0", "0.5", "2.0", "-1.0", "-2.0"),
    "uint": (0, 1, 256, 65536, "0xffffffff"),
    "sint": (0, 1, -1, 256, 65536),
    "predicate": (0, 1),
}
_DEPTH_STENCIL = ("D16_UNORM", "D32_SFLOAT", "S8_UINT", "D24_UNORM_S8_UINT", "D32_SFLOAT_S8_UINT")
_SHAPES = ("R8", "R8G8B8A8", "R16", "R32", "R16G16B16A16", "R32G32B32A32")
_OF_SIZE = {2: "R16_UINT", 8: "R32G32_UINT", 16: "R32G32B32A32_UINT"}


def operands(case: Case) -> list[Operand]:
    """Every step's operands, with key paths that start at the case."""
    return [
        replace(each, keys=at + each.keys)
        for at, site in located(case)
        for each in site.step.operands(case, site.context)
    ]


def with_format(case: Case, index: int, format: str) -> Case:
    """Colours keep their numbers, not their bits, if the new format reads another type."""
    changes: dict[KeyPath, object] = {("images", index, "format"): format}
    old, new = value_type(case.images[index].format), value_type(format)
    for operand in operands(case):
        if operand.image == index and operand.kind == old != new:
            changes[operand.keys] = tuple(_converted(word, old, new) for word in get(case, operand.keys))
    return put_all(case, changes)


def _converted(word: Word, old: str, new: str) -> Word:
    raw = bits(word)
    number = as_float(raw) if old == "float" else raw - (raw >> 31 << 32) if old == "sint" else raw
    if new == "float":
        return float_word(bits(repr(float(number))))
    low, high = (0, 2**32 - 1) if new == "uint" else (-(2**31), 2**31 - 1)
    return 0 if math.isnan(number) else round(max(low, min(high, number)))


def related_formats(format: str) -> list[str]:
    """Plain formats that can stand in for this one, plainest first."""
    described = FORMATS[format]
    if is_depth_stencil(format):
        return [name for name in _DEPTH_STENCIL if set(FORMATS[name].aspects) <= set(described.aspects)]
    numeric = described.components[0].numeric if described.components else "UNORM"
    names = ("R8_UNORM", "R8G8B8A8_UNORM", *(f"{shape}_{numeric}" for shape in _SHAPES))
    # A copy needs a format of the same size.
    names += (_OF_SIZE[described.block_size],) if described.block_size in _OF_SIZE else ()
    return [name for name in dict.fromkeys(names) if name in FORMATS]


def plainer_formats(reduction: Reduction) -> None:
    passes = (site.step for site in walk(reduction.best) if isinstance(site.step, RenderPass))
    views = (view for block in passes for view in block.attachments)
    # No plain format has the plane that such a view names.
    planar = {reduction.best.images[view.image].format for view in views if view.plane is not None}
    # Some commands need two images to agree in their format.
    for name, count in Counter(image.format for image in reduction.best.images).items():
        alike = [index for index, image in enumerate(reduction.best.images) if image.format == name]
        for format in related_formats(name) if count > 1 and name not in planar else ():
            case = reduce(lambda case, index: with_format(case, index, format), alike, reduction.best)
            if format == name or reduction.attempt_fitted(case):
                break
    for index, image in enumerate(reduction.best.images):
        for format in () if image.format in planar else related_formats(image.format):
            if format == image.format or reduction.attempt_fitted(with_format(reduction.best, index, format)):
                break


def plainer_values(reduction: Reduction) -> None:
    _clear_unread(reduction)
    for operand in operands(reduction.best):
        plain = PLAIN_WORDS[operand.kind]
        if not operand.is_color:
            _first_kept(reduction, operand.keys, plain)
        elif not _first_kept(reduction, operand.keys, [(word,) * 4 for word in plain[:2]]):
            for component in range(4):
                _first_kept(reduction, (*operand.keys, component), plain)


def _clear_unread(reduction: Reduction) -> None:
    """Resets the members of clear values that no aspect reads."""
    case = reduction.best
    read = {operand.keys for operand in operands(case)}
    plain = {
        keys: replace(
            ClearValue(),
            **{name: getattr(node, name) for name in node.__struct_fields__ if (*keys, name) in read},
        )
        for keys, node in find(case, ClearValue)
    }
    reduction.attempt(put_all(case, plain))


def _first_kept(reduction: Reduction, keys: KeyPath, plain: Sequence[object]) -> bool:
    """Whether the value is now one of the plain ones."""
    return any(
        get(reduction.best, keys) == value or reduction.attempt(put(reduction.best, keys, value))
        for value in plain
    )
