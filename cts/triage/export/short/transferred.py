"""For the short form: the true first contents of images, and the check of texels that came from them."""

from collections.abc import Iterator

from cts.case.contents import Run, phase
from cts.case.program import Case
from cts.case.subresources import first_texels, parts
from cts.case.texels import SIGNED, sanitize_masks
from cts.reference.numeric.bounds import Bounds
from cts.spec.formats import Field
from cts.triage.export.syntax import braces, byte_list, call
from cts.triage.export.tables import as_runs, ends
from cts.triage.export.values import put

# More stretches of the pattern than this are written as a table.
_MOST_STATEMENTS = 5
_MOST_LISTED = 32


def plus(pointer: str, offset: int) -> str:
    return f"{pointer} + {offset}" if offset else pointer


def put_all(name: str, whole: dict[int, Run]) -> Iterator[str]:
    """Writes each run at its offset from the pointer."""
    runs = {start + at: each for start, run in whole.items() for at, each in as_runs(run).items()}
    rows = [f"{{{start}, {run.size}, {run.phase}}}" for start, run in runs.items() if run.cycle is None]
    if tabled := len(rows) > _MOST_STATEMENTS:
        yield f"struct {{ size_t start, size, phase; }} {name}_pieces[] = {braces(rows)};"
        start, size, place = (f"{name}_pieces[i].{member}" for member in ("start", "size", "phase"))
        yield f"for (size_t i = 0; i < {len(rows)}; i++)\n    put_pattern({name} + {start}, {size}, {place});"
    yield from (put(plus(name, start), run) for start, run in runs.items() if run.cycle or not tabled)


def first_contents(case: Case, index: int, number: int, offset: int) -> Iterator[str]:
    """Writes them to `before`."""
    image, target = case.images[index], plus("before", offset)
    part = parts(image)[number]
    if part.size <= _MOST_LISTED:
        yield put(target, Run(part.size, first_texels(case.seed, index, image, number).tobytes()))
        return
    yield put(target, Run(part.size, None, phase(case.seed, index, 1, number)))
    if image.edges:
        yield call("put_edges", [target, str(part.size)]) + ";"
    keep, force = sanitize_masks(part.layout, image.signed_alpha, image.edges)
    if min(keep) < 0xFF or any(force):
        masks = [f"(uint8_t[]){{{', '.join(byte_list(each))}}}[i % {len(each)}]" for each in (keep, force)]
        byte = f"before[{plus('i', offset)}]"
        yield f"for (size_t i = 0; i < {part.size}; i++)\n    {byte} = ({byte} & {masks[0]}) | {masks[1]};"


def table(name: str, bounds: Bounds) -> Iterator[str]:
    """Declares the bytes of the least texels, followed by any greatest."""
    data = b"".join(ends(bounds))
    runs = as_runs(Run(len(data), data))
    if all(each.cycle for each in runs.values()):
        yield f"static _Alignas(8) uint8_t {name}[] = {braces(byte_list(data))};"
    else:
        yield f"uint8_t *{name} = malloc({len(data)});"
        yield from put_all(name, runs)


def within(field: Field, exact: bool) -> str:
    """The condition for the field of `got` to lie between those of `low` and `high`."""
    low, got, high = (f"{texel}->{field.name}" for texel in ("low", "got", "high"))
    if exact:
        return f"{got} == {low}"
    if field.name == "RGB":
        return f"shared_between({low}, {got}, {high})"
    sign = f"{1 << field.bits - 1:#x}u"
    if field.numeric == "SFLOAT":
        low, got, high = (f"float_rank({each}, {sign})" for each in (low, got, high))
    elif field.numeric in SIGNED:
        low, got, high = (f"({each} ^ {sign})" for each in (low, got, high))
    return f"{low} <= {got} && {got} <= {high}"
