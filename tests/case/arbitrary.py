"""Cases drawn from their types alone, with no regard for sense, so that new fields are covered unasked."""

import msgspec
from msgspec import inspect

from cts.case.commands import UpdateBuffer, UpdateMemory
from cts.case.data import float_word, hex_word
from cts.case.program import Case
from cts.spec.formats import FORMATS
from cts.strategies.choices import generated

CASE_TYPE = inspect.type_info(Case)
_FORMATS = list(FORMATS)
# Fields that a limit bounds.
_SMALL = {("Memory", "size"), ("Buffer", "size"), ("Primary", "times")}


def _text(choices, owner, field):
    if owner in (UpdateBuffer, UpdateMemory):
        return f"{choices.below(2**24):06x}"
    if field == "flags":
        return "PROTECTED"
    names = {
        "format": _FORMATS,
        "usage": ["TRANSFER_SRC", "TRANSFER_DST"],
        "stencil_usage": ["SAMPLED"],
        "aspects": ["COLOR", "DEPTH", "STENCIL", "PLANE_1"],
        "filter": ["NEAREST", "LINEAR"],
        **dict.fromkeys(
            ("layout", "src_layout", "dst_layout"), ("GENERAL", "UNDEFINED", "TRANSFER_DST_OPTIMAL")
        ),
    }
    if field in names:
        return choices.pick(names[field])
    return choices.pick([float_word, hex_word])(choices.below(2**32))


def _value(choices, kind, owner, field, depth):
    def inner(each):
        return _value(choices, each, owner, field, depth)

    match kind:
        case inspect.StructType():
            chosen = [each for each in kind.fields if each.required or choices.chance(0.5)]
            return kind.cls(
                **{
                    each.name: _value(choices, each.type, kind.cls, each.name, depth + 1)
                    for each in chosen
                    if each.name != "preceding" or depth == 0
                }
            )
        case inspect.UnionType():
            return inner(choices.pick(kind.types))
        case inspect.VarTupleType():
            return tuple(inner(kind.item_type) for _ in range(choices.below(4 if depth < 5 else 1)))
        case inspect.TupleType():
            return tuple(map(inner, kind.item_types))
        case inspect.LiteralType():
            return choices.pick(kind.values)
        case inspect.IntType():
            if (owner.__name__, field) in _SMALL or owner.__name__ == "Image" or choices.chance(0.7):
                return choices.below(4)
            top = 2**64 - 1 if kind.le is None else kind.le
            return choices.pick([kind.ge, top, choices.between(kind.ge, top)])
        case inspect.BoolType():
            return choices.chance(0.5)
        case inspect.StrType():
            return _text(choices, owner, field)
        case inspect.NoneType():
            return None
    raise AssertionError(f"no way to draw {kind}")


def arbitrary_case(choices):
    return _value(choices, CASE_TYPE, Case, "", 0)


arbitrary_cases = generated(arbitrary_case)


def struct_types(kind=CASE_TYPE, found=None):
    """Every Struct that a case can hold."""
    found = set() if found is None else found
    if isinstance(kind, inspect.StructType):
        if kind.cls in found:
            return found
        found.add(kind.cls)
        children = [field.type for field in kind.fields]
    else:
        fields = msgspec.structs.asdict(kind)
        children = [
            *fields.get("types", ()),
            *fields.get("item_types", ()),
            *filter(None, [fields.get("item_type")]),
        ]
    for child in children:
        struct_types(child, found)
    return found
