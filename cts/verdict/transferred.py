"""Says what is wrong with the texels that a copy, a blit or a resolve wrote to an image."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby, permutations, product
from operator import itemgetter
from typing import Any

import numpy as np

from cts.case.facts import Value
from cts.case.texels import Raw, unpack
from cts.case.walk import Path
from cts.reference.numeric import describe
from cts.reference.numeric.intervals import only
from cts.reference.state import Box, Written
from cts.verdict.pictures import pictures
from cts.verdict.problem import Problem, Severity
from cts.verdict.texels import Mask, PartCheck, bounds_line, first_of, point

# With fewer texels, a mistake would too often fit by chance.
_ENOUGH = 4
_SHIFTED = "data_shifted"


def transfer_problems(check: PartCheck, without: Callable[[Path], PartCheck]) -> Iterator[Problem]:
    """For each step, a problem for what it left as it was, and one for each component that is wrong."""
    for path, group in groupby(check.transferred(), lambda each: each[1].writer.path):
        boxes = list(group)
        own, wrong, straying = (np.zeros(check.part.shape, np.bool_) for _ in range(3))
        for box, written, visible in boxes:
            own[box.index] |= visible
            wrong[box.index] |= visible & ~written.must.holds(check.got[box.index])
            if written.should:
                straying[box.index] |= visible & ~written.should.holds(check.got[box.index])
        if not wrong.any():
            if straying.any():
                yield next(_problems(check, boxes, straying, "warn"))
            continue
        untouched = without(path).kept()
        if (wrong <= untouched).all():
            symptom = "nothing_written" if (own <= untouched).all() else "partly_written"
            yield next(_problems(check, boxes, wrong, "fail", symptom))
        else:
            yield from _problems(check, boxes, wrong, "fail")


def _problems(
    check: PartCheck,
    boxes: list[tuple[Box, Written, Mask]],
    wrong: Mask,
    severity: Severity,
    symptom: str = "",
) -> Iterator[Problem]:
    """They show the first region that is wrong, and name only the mistakes that fit all that are."""
    failed = [each for each in boxes if (wrong[each[0].index] & each[2]).any()]
    box, written, visible = failed[0]
    bounds = written.should if written.should and severity == "warn" else written.must
    got, mask = check.got[box.index], wrong[box.index] & visible
    names = (
        [] if symptom or sum(each[2].sum() for each in failed) < _ENOUGH else [*written.mistakes, _SHIFTED]
    )
    fitting = (
        name
        for name in names
        if all(_fits(name, each, check.got[at.index], seen) for at, each, seen in failed)
    )
    symptoms = (symptom,) if symptom else (*dict.fromkeys(name.split()[0] for name in fitting), "wrong_data")
    if severity == "warn" and written.rule != "resolve":
        symptoms = ("widened",)
    inside = bounds.inside(got)
    # Of several choices, the one that fits best stands for them all.
    failing = (
        ~np.take_along_axis(inside, inside.sum(axis=-1).argmax(axis=0)[None, ..., None], 0)[0]
        & mask[..., None]
    )
    codes, (low, high) = unpack(bounds.layout, got), bounds.codes()
    for position, field in enumerate(bounds.layout.fields):
        if not failing[..., position].any():
            continue
        at = first_of(failing[..., position])
        every: tuple[Any, ...] = slice(None), *at, position
        ends = dict.fromkeys(zip(low[every].tolist(), high[every].tolist(), strict=True))
        wanted = " or ".join(
            " to ".join(describe(field, only(each)) for each in dict.fromkeys(pair)) for pair in ends
        )
        x, y = (box.rect.x, box.rect.y) if box.rect else (0, 0)
        line = f"{point((0, y + at[1], x + at[2]))} {field.name}    {written.origin}    "
        line += f"{'permitted' if severity == 'fail' else 'should be'} {wanted}"
        line += f"    got {describe(field, only(int(codes[at][position])))}"
        specifics: dict[str, Value | frozenset[Value]] = {
            "format": check.image.format,
            "aspects": check.part.aspect,
            "component": field.name,
            "numeric_type": field.numeric,
            "component_bits": field.bits,
            "rule": written.rule,
            "code": frozenset(np.unique(codes[..., position][failing[..., position]])[:8].tolist()),
        }
        yield Problem(
            "mismatch",
            written.writer,
            symptoms,
            (bounds_line(check, wrong), line),
            severity,
            rule=None if symptom else written.rule,
            image=check.index,
            specifics=specifics,
            extent=int(wrong.sum()),
            draw=partial(pictures, check, wrong),
        )


def _fits(mistake: str, written: Written, got: Raw, visible: Mask) -> bool:
    """Whether it accounts for every texel of the region."""
    visible = np.broadcast_to(visible, got.shape[:-1])
    if mistake != _SHIFTED:
        return mistake in written.mistakes and bool(written.mistakes[mistake]().holds(got)[visible].all())
    for axis, (one, other) in product(range(3), permutations((slice(None, -1), slice(1, None)))):
        source, target = ((slice(None),) * axis + (each,) for each in (one, other))
        moved = written.must.each(itemgetter((slice(None), *source)))
        if visible[target].sum() >= _ENOUGH and moved.holds(got[target])[visible[target]].all():
            return True
    return False
