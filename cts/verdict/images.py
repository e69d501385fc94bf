"""Says what is wrong with a part of an image, where, and which command is to blame."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from msgspec.structs import replace

from cts.case.facts import Value
from cts.case.program import Case
from cts.case.texels import Codes, unpack
from cts.case.walk import Path, Site, walk
from cts.reference.numeric import contains, describe, explain
from cts.reference.numeric.clears import inputs
from cts.reference.numeric.intervals import only
from cts.reference.results import Box, Paint
from cts.verdict.aliasing import EARLIER_RENDERING, earlier_rendering
from cts.verdict.pictures import pictures
from cts.verdict.problem import Problem, Severity, suspect
from cts.verdict.texels import FIRST_CONTENTS, Mask, PartCheck, bounds_line, first_of, point
from cts.verdict.transferred import transfer_problems

# Each distinct wrong code is a problem of its own, up to this many. The rest are one, which no
# known issue about a particular value can excuse.
_MOST_CODES = 4


def part_problems(
    check: PartCheck, everywhere: list[list[list[Box]]], without: Callable[[Path], PartCheck]
) -> Iterator[Problem]:
    """`everywhere` is the model of all images. `without` checks the part as if one step did nothing."""
    unpainted = (check.labels == FIRST_CONTENTS)[..., None, None]
    if (drifted := ~check.survived(best=True) & unpainted).any():
        if (changed := ~check.survived() & unpainted).any():
            yield _stray(check, changed, everywhere)
        elif site := _last_clear_over(check.case, check.index):
            stray = _stray(check, drifted, everywhere)
            detail = stray.detail[0], stray.detail[1].replace("permitted", "should be")
            yield replace(stray, site=site, symptoms=("drifted",), severity="warn", detail=detail)
    for label, paint in check.present():
        if paint is not None:
            where = np.broadcast_to((check.labels == label)[..., None], check.part.shape)
            yield from _painted(check, paint, where, without)
    yield from transfer_problems(check, without)


def _painted(
    check: PartCheck, paint: Paint, where: Mask, without: Callable[[Path], PartCheck]
) -> Iterator[Problem]:
    codes = unpack(paint.layout, check.got)
    answers = list(enumerate(paint.allowed))
    failing = [where & ~each for each in check.holding(paint, codes)]
    wrong: Mask = np.logical_or.reduce(failing)
    old: Mask = np.zeros_like(wrong)
    if wrong.any():
        earlier = without(paint.writer.path)
        untouched = earlier.kept()
        old = wrong & untouched
        # One texel in a few hundred has a wrong value that equals its first contents by chance.
        if (old != wrong).any() and old.sum() * 8 < wrong.sum() and (earlier.labels == FIRST_CONTENTS).any():
            old[...] = False
        symptom = "nothing_written" if untouched[where].all() else "partly_written"
        for position, _ in answers:
            if (mask := old & failing[position]).any():
                # A wrong conversion can happen to give what was there before. Then both names fit.
                left = codes[..., position][mask]
                also = _explain(paint, position, int(left[0])) if (left == left[0]).all() else ()
                yield _problem(check, paint, codes, position, mask, (symptom, *also), "fail", box=old)

    for position, allowed in answers:
        column = codes[..., position]
        # How a probe rounds is not under test.
        straying = where & ~wrong & ~contains(allowed.should, column) & paint.writer.step.under_test
        if straying.any():
            # What was there before says nothing about rounding.
            straying &= ~check.survived().all(axis=-1)
        levels: tuple[tuple[Severity, Mask], ...] = (("fail", failing[position] & ~old), ("warn", straying))
        for severity, mask in levels:
            distinct = np.unique(column[mask]) if mask.any() else ()
            for code in distinct[:_MOST_CODES]:
                symptoms = (*_explain(paint, position, int(code)), "wrong_value")
                yield _problem(check, paint, codes, position, mask & (column == code), symptoms, severity)
            if len(distinct) > _MOST_CODES:
                rest = mask & (column >= distinct[_MOST_CODES])
                yield _problem(check, paint, codes, position, rest, ("wrong_value",), severity)
        if check.image.samples > 1 and allowed.rule not in ("undefined", "not_finite"):
            uneven = where & ~wrong.any(axis=-1, keepdims=True) & (column != column[..., :1])
            if uneven.any() and paint.writer.step.under_test and not paint.carried:
                yield _problem(check, paint, codes, position, uneven, ("samples_differ",), "fail")


def _explain(paint: Paint, position: int, code: int) -> tuple[str, ...]:
    return () if paint.carried else explain(paint.layout, paint.words, position, code)


def _problem(
    check: PartCheck,
    paint: Paint,
    codes: Codes,
    position: int,
    mask: Mask,
    symptoms: tuple[str, ...],
    severity: Severity,
    box: Mask | None = None,
) -> Problem:
    field, allowed = paint.layout.fields[position], paint.allowed[position]
    at = first_of(mask)
    code = int(codes[at][position])
    wanted = f"permitted {describe(field, allowed.must)}"
    if severity == "warn":
        wanted = f"should be {describe(field, allowed.should)}"
    given = inputs(paint.layout, paint.words)[position]
    numbers = ", ".join(f"{each:.9g}" if isinstance(each, float) else str(each) for each in given)
    origin = f"given {numbers}" if paint.source is None else f"read from image {paint.source}"
    line = f"{point(at)} {field.name}    {origin}"
    line += f"    {wanted}    got {describe(field, only(code))}"
    specifics: dict[str, Value | frozenset[Value]] = {
        "format": paint.format,
        "aspects": check.part.aspect,
        "component": field.name,
        "numeric_type": field.numeric,
        "component_bits": field.bits,
        "rule": allowed.rule,
        "code": code,
    }
    if not paint.carried and len(given) == 1 and given[0] == given[0]:
        specifics["value"] = given[0]
    if severity == "fail" and box is None and earlier_rendering(check, paint, mask):
        symptoms = (EARLIER_RENDERING, *symptoms)
    site: Site | None = paint.writer
    if not paint.writer.step.under_test:
        site, symptoms = suspect(check.case, paint.writer), ("witness_wrong",)
    elif paint.carried:
        symptoms = ("misread",)
    wrong = mask if box is None else box
    detail, rule = (bounds_line(check, wrong), line), allowed.rule if box is None else None
    return Problem(
        "mismatch",
        site,
        symptoms,
        detail,
        severity,
        rule=rule,
        image=check.index if paint.source is None else paint.source,
        specifics=specifics,
        extent=int(wrong.sum()),
        draw=partial(pictures, check, wrong),
    )


def _stray(check: PartCheck, changed: Mask, everywhere: list[list[list[Box]]]) -> Problem:
    """Texels that had to keep their first contents."""
    mask: Mask = np.logical_or.reduce(changed, axis=-1)
    at = first_of(mask)
    position = int(changed[at].argmax())
    layout, field = check.part.layout, check.part.layout.fields[position]
    was, now = (int(unpack(layout, texels[at])[position]) for texels in (check.seeded, check.got))
    line = f"{point(at)} {field.name}    permitted {describe(field, only(was))} (unchanged)"
    line += f"    got {describe(field, only(now))}"

    levels = check.image.levels
    own = everywhere[check.index]
    aspect = own[check.number // levels * levels :][:levels]
    near: list[tuple[str, list[Box]]] = [
        ("wrote_outside", [box for box in check.boxes if at[0] in box.slices]),
        ("wrong_layer", check.boxes),
        ("wrong_level", [box for boxes in aspect for box in boxes]),
        ("wrong_aspect", [box for boxes in own for box in boxes]),
        ("wrong_image", [box for image in everywhere for boxes in image for box in boxes]),
    ]
    written = ((name, box.writer) for name, boxes in near for box in reversed(boxes) if box.writer)
    symptom, writer = next(written, ("wrong_image", None))
    if symptom == "wrong_image" and (holder := _last_clear_over(check.case, check.index)):
        symptom, writer = "wrong_image" if check.part.aspect == "COLOR" else "wrong_aspect", holder
    site = suspect(check.case, writer)
    symptoms: tuple[str, ...] = (symptom,)
    painters = {box.writer.path for image in everywhere for boxes in image for box in boxes if box.writer}
    if writer and not writer.step.under_test:
        symptoms = ("witness_wrong", symptom)
    elif site and site.path not in painters and not site.step.buffer_accesses(check.case):
        symptoms = ("took_effect", symptom)
    return Problem(
        "mismatch",
        site,
        symptoms,
        (bounds_line(check, mask), line),
        image=check.index,
        specifics={"changed_aspect": check.part.aspect},
        extent=int(mask.sum()),
        draw=partial(pictures, check, mask),
    )


def _last_clear_over(case: Case, image: int) -> Site | None:
    """The last command in a render pass that has the image, whatever it names."""
    for site in reversed(walk(case)):
        block = site.context.render_pass
        if block and site.step.under_test and any(view.image == image for view in block.attachments):
            return site
    return None
