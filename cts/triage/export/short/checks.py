"""Seeds what the host can see, and compares it with the model's prediction, for the short form."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cts.case.contents import Run, memory_phase
from cts.case.program import Case
from cts.case.subresources import Part, parts
from cts.case.texels import NORMALIZED, sanitize_masks
from cts.drivers.tracing.events import Place
from cts.reference.numeric import Intervals, describe
from cts.reference.numeric.bounds import Bounds
from cts.reference.numeric.fixed import BEST_PRECISION, PRECISION
from cts.reference.reloads import reloads
from cts.reference.results import Box, Paint
from cts.reference.state import Written
from cts.spec.formats import Field, Layout
from cts.triage.export.short.transferred import first_contents, plus, put_all, table, within
from cts.triage.export.subject import NeedsFullForm, Subject
from cts.triage.export.syntax import braces, byte_list, call, indent, string
from cts.triage.export.values import put


def mapped(allocation: str) -> str:
    """The name of the host's pointer to it."""
    return allocation.replace("memory", "bytes")


def _parts(case: Case, place: Place) -> dict[int, Part]:
    return {
        at: each for at, each in enumerate(parts(case.images[place.index])) if each.aspect == place.aspect
    }


def seed(subject: Subject, places: list[Place]) -> Iterator[str]:
    case = subject.case
    for place in places:
        if not place.aspect:
            run = Run(place.end - place.offsets[0], None, memory_phase(case.seed, place.index))
            yield put(plus(mapped(place.allocation), place.offsets[0]), run)
    images = [place for place in places if place.aspect]
    if images and (subject.reads_images or any(image.edges for image in case.images)):
        yield f"uint8_t *before = calloc(1, {images[-1].end});"
        for place in images:
            for number, offset in zip(_parts(case, place), place.offsets, strict=True):
                yield from first_contents(case, place.index, number, offset)
        yield f"memcpy({mapped(images[0].allocation)}, before, {images[-1].end});"
    elif images:
        keep, force = _byte_masks({part.layout for each in images for part in _parts(case, each).values()})
        value = "(i + 1) * 0x9e3779b1u >> 24"
        value = f"({value} & {keep:#04x})" if keep != 0xFF else f"({value})" if force else value
        size, why = images[-1].end, ", but no special values" * (keep != 0xFF or bool(force))
        yield f"uint8_t *before = malloc({size});"
        yield f"for (uint32_t i = 0; i < {size}; i++) /* Arbitrary first contents{why}. */"
        value += f" | {force:#04x}" * bool(force)
        yield f"    {mapped(images[0].allocation)}[i] = before[i] = {value};"


def _byte_masks(layouts: set[Layout]) -> tuple[int, int]:
    """`sanitize_masks` as one pair that serves for every byte."""
    zeros = ones = 0
    for layout in layouts:
        used = sum(field.mask << field.offset for field in layout.fields).to_bytes(layout.size, "little")
        for bits, keep, force in zip(used, *sanitize_masks(layout), strict=True):
            zeros, ones = zeros | bits & ~keep, ones | force
    if zeros & ones:
        raise NeedsFullForm("its formats need first contents of different kinds")
    return 0xFF & ~zeros, ones


def compare(subject: Subject, places: list[Place], warnings_fail: bool | None) -> Iterator[str]:
    """If `warnings_fail` is None, the macro WARNINGS_FAIL decides."""
    case, expected = subject.case, subject.expected
    for place in places:
        if place.aspect:
            boxes = [expected.images[place.index][number] for number in _parts(case, place)]
            yield from _Aspect(case, place, warnings_fail).loop(boxes)
            continue
        name, size = f"expected{place.index}", place.end - place.offsets[0]
        actual = plus(mapped(place.allocation), place.offsets[0])
        written = [
            each for each in expected.memories[place.index].items() if each[2].writer or not each[2].run
        ]
        runs = {start: each.run.cut(start, end - start) for start, end, each in written if each.run}
        yield f"uint8_t *{name} = malloc({size});"
        if sum(run.size for run in runs.values()) < size:
            yield put(name, Run(size, None, memory_phase(case.seed, place.index)))
        yield from put_all(name, runs)
        for start, end, _ in (each for each in written if not each[2].run):
            yield f"memcpy({plus(name, start)}, {plus(actual, start)}, {end - start}); /* Undefined. */"
        for start, end, content in written:
            if content.known:
                known = content.known.cut(start, end - start).to_bytes()
                yield f"for (size_t i = {start}; i < {end}; i++) /* Some bits are undefined. */"
                mask = f"(uint8_t[]){braces(byte_list(known))}[i - {start}]"
                yield f"    {name}[i] ^= ({name}[i] ^ ({actual})[i]) & ~{mask};"
        for start, _, content in (each for each in written if each[2].least):
            count = f"*(uint32_t *)({plus(actual, start)})"
            text = string(f"FAIL: the query counted %u, and must count at least {content.least}\n")
            yield f"if ({count} < {content.least} && failures++ < 8)\n    printf({text}, (unsigned){count});"
        got = f"{mapped(place.allocation)}[{f'{place.offsets[0]} + ' * bool(place.offsets[0])}i]"
        text = string(f"FAIL: memory {place.index}, byte %zu: expected 0x%02x, actual 0x%02x\n")
        yield f"for (size_t i = 0; i < {size}; i++)"
        yield f"    if ({got} != {name}[i] && failures++ < 8)"
        yield f"        printf({text}, i, {name}[i], {got});"


class _Aspect:
    """The loop over every texel of one aspect of an image."""

    def __init__(self, case: Case, place: Place, warnings_fail: bool | None) -> None:
        self._case, self._place, self._warnings_fail = case, place, warnings_fail
        self._parts = list(_parts(case, place).values())

    def loop(self, by_level: list[list[Box]]) -> Iterator[str]:
        # A view in another format divides the same bits in its own way.
        layout, *others = {box.paint.layout for boxes in by_level for box in boxes if box.paint} or {
            self._parts[0].layout
        }
        if others:
            raise NeedsFullForm("an image is written in several formats")
        heading, start, coordinates = self._walk(layout.size)
        after = mapped(self._place.allocation)
        pointers = f"*was = (void *)&before[{start}], *got = (void *)&{after}[{start}]"
        body = [f"struct {{ {_members(layout)} }} {pointers};"]
        text, ok = "unchanged", " && ".join(self._unchanged(layout))
        branches = list(self._branches(by_level))
        while "" in [condition for condition, each in branches if not isinstance(each, Box)]:
            if not isinstance(first := branches.pop(0)[1], Box):
                text, ok = self._permitted(first)
        body[0] = (
            f"struct texel {body[0].removeprefix('struct ')}"
            if any(isinstance(each, Box) for _, each in branches)
            else body[0]
        )
        body.append(f"unsigned {coordinates};")
        if not branches:
            body += [f"if (!({ok}) && failures++ < 8)", indent(self._print(layout, text))]
        else:
            body += [f"const char *expected = {string(text)};", f"int ok = {ok};"]
            for number, (condition, paint) in enumerate(branches):
                if isinstance(paint, Box):
                    assert paint.written
                    if layout != paint.written.must.layout:
                        raise NeedsFullForm("an image is written in several formats")
                    name = f"{self._parts[0].aspect.lower()}{self._place.index}_region{number}"
                    yield from table(name, self._bounds(paint.written))
                    body += [f"if ({condition or 1}) {{", *map(indent, self._transferred(paint, name)), "}"]
                    continue
                text, ok = self._permitted(paint)
                body += [f"if ({condition}) {{", f"    expected = {string(text)};", f"    ok = {ok};", "}"]
            body += ["if (!ok && failures++ < 8)", indent(self._print(layout, None))]
        loop = f"{heading[-1]} {{\n" + indent("\n".join(body)) + "\n}"
        yield from [*heading[:-1], indent(loop)] if heading[1:] else [loop]

    def _walk(self, size: int) -> tuple[list[str], str, str]:
        """The heads of the loops, the offset of texel i, and its coordinates."""
        offsets, step = self._place.offsets, f"{size} * i" if size > 1 else "i"
        if len(offsets) == 1:
            _, height, width, _ = self._parts[0].shape
            coordinates = f"x = i % {width}, y = i / {width} % {height}, z = i / {width * height}"
            coordinates = re.sub(r" / 1\b", "", re.sub(r"i( / \d+)? % 1\b", "0", coordinates))
            loop = f"for (unsigned i = 0; i < {self._parts[0].count}; i++)"
            return [loop], f"{offsets[0]} + {step}" if offsets[0] else step, coordinates
        name = f"{self._parts[0].aspect.lower()}_mips{self._place.index}"
        rows = [
            f"{{{offset}, {part.shape[2]}, {part.shape[1]}, {part.count}}}"
            for offset, part in zip(offsets, self._parts, strict=True)
        ]
        heading = [
            f"struct {{ unsigned offset, w, h, count; }} {name}[] = {braces(rows)};",
            f"for (unsigned mip = 0; mip < {len(rows)}; mip++)",
            f"for (unsigned i = 0, at = {name}[mip].offset; i < {name}[mip].count; i++, at += {size})",
        ]
        return heading, "at", f"w = {name}[mip].w, h = {name}[mip].h, x = i % w, y = i / w % h, z = i / w / h"

    def _bounds(self, written: Written) -> Bounds:
        return written.should if written.should and self._warnings_fail else written.must

    def _transferred(self, box: Box, name: str) -> Iterator[str]:
        """Looks the texel up in the table of this name."""
        assert box.written and box.rect
        bounds, exact = (
            self._bounds(box.written),
            self._bounds(box.written).low is self._bounds(box.written).high,
        )
        choices, slices, height, width, _, _ = bounds.low.shape
        x, y, z = (
            f"({axis} - {at})" if at else axis
            for axis, at in zip("xyz", (box.rect.x, box.rect.y, box.slices.start), strict=True)
        )
        count, fields = slices * height * width, bounds.layout.fields
        ends = f"*low = (struct texel *){name} + ({z} * {height} + {y}) * {width} + {x}"
        ends += f", *high = low + {choices * count}" * (not exact)
        ok = " && ".join(within(each, exact) for each in fields)
        codes = _code_text(bounds.layout)
        shown = [f"{texel}->{each.name}" for texel in ("low", "high")[: 2 - exact] for each in fields]
        yield f"struct texel {ends};"
        yield "static char text[400];"
        text = string(codes + f" to {codes}" * (not exact) + ", or another choice" * (choices > 1))
        yield call("snprintf", ["text", "sizeof text", text, *shown]) + ";"
        yield "expected = text;"
        if choices == 1:
            yield f"ok = {ok};"
        else:
            step = ", ".join(f"{texel} += {count}" for texel in ("low", "high")[: 2 - exact])
            yield f"for (int choice = ok = 0; choice < {choices}; choice++, {step})\n    ok |= {ok};"

    def _branches(self, by_level: list[list[Box]]) -> Iterator[tuple[str, Paint | Box | None]]:
        """Each paint, or box with texels of its own, with where it goes.

        Later ones cover earlier ones, and no condition means everywhere.
        """
        found: list[tuple[int, Paint | Box | None, int, list[str]]] = []
        for level, (part, boxes) in enumerate(zip(self._parts, by_level, strict=True)):
            for order, (_, group) in enumerate(groupby(boxes, _identity)):
                members = list(group)
                content = members[0] if members[0].written else members[0].paint
                found.append(
                    (order, content, level, list(dict.fromkeys(_inside(box, part) for box in members)))
                )
        for _, grouped in groupby(
            sorted(found, key=lambda row: row[0]), lambda row: (row[0], _identity(row[1]))
        ):
            rows = list(grouped)
            levels: dict[str, list[int]] = {}
            for _, _, level, conditions in rows:
                for each in conditions:
                    levels.setdefault(each, []).append(level)
            terms = []
            for each, numbers in levels.items():
                spans = [range(numbers[0], numbers[-1] + 1)]
                spans = spans if len(spans[0]) == len(numbers) else [range(at, at + 1) for at in numbers]
                terms += [
                    " && ".join(filter(None, [_between("mip", span, len(by_level)), each])) for span in spans
                ]
            yield "" if "" in terms else _either(terms), rows[0][1]

    def _unchanged(self, layout: Layout) -> Iterator[str]:
        passes = max(int(np.max(reloads(self._case, self._place.index, part))) for part in self._parts)
        for field in layout.fields:
            if passes and field.numeric in NORMALIZED:
                error = (
                    field.mask * BEST_PRECISION + 0.5 if self._warnings_fail else field.mask * PRECISION + 1
                )
                codes = passes * int(error)
                yield f"abs(got->{field.name} - was->{field.name}) <= {codes}"
            else:
                yield f"got->{field.name} == was->{field.name}"

    def _permitted(self, paint: Paint | None) -> tuple[str, str]:
        """In words, and as a condition."""
        if paint is None:
            return "anything", "1"
        fields = paint.layout.fields
        must = _permitted(fields, [each.must for each in paint.allowed])
        should = _permitted(fields, [each.should for each in paint.allowed])
        if self._warnings_fail is None and must != should:
            return must[0], f"WARNINGS_FAIL ? {should[1]} : {must[1]}"
        return should if self._warnings_fail else must

    def _print(self, layout: Layout, expected: str | None) -> str:
        """Without `expected`, the variable of that name has the text."""
        codes = _code_text(layout)
        mip = ["mip"] * (len(self._parts) > 1)
        where = f"image {self._place.index}, {self._place.aspect}, {'mip %u, ' * len(mip)}(%u, %u, %u)"
        text = string(f"FAIL: {where}: expected {expected or '%s'}, actual {codes} (was {codes})\n")
        values = [f"{texel}->{each.name}" for texel in ("got", "was") for each in layout.fields]
        return call("printf", [text, *mip, "x", "y", "z", *["expected"] * (not expected), *values]) + ";"


def _identity(content: Box | Paint | None) -> object:
    """Equal for what can share a branch."""
    if isinstance(content, Box):
        return id(content) if content.written else content.paint
    return content


def _code_text(layout: Layout) -> str:
    wide = layout.fields[0].bits > 32
    return " ".join(f"{each.name} 0x%0{-(-each.bits // 4)}{'ll' * wide}x" for each in layout.fields)


def _members(layout: Layout) -> str:
    """The texel as the members of a structure, on a little-endian host."""
    word = next(
        bits
        for bits in (8, 16, 32, 64)
        if all(each.offset % bits + each.bits <= bits for each in layout.fields)
    )
    members, end = [], 0
    for field in sorted(layout.fields, key=lambda each: each.offset):
        members += [f": {field.offset - end}"] * (field.offset > end)
        members.append(field.name if field.bits == word else f"{field.name} : {field.bits}")
        end = field.offset + field.bits
    return f"{'unsigned long long' if word == 64 else f'uint{word}_t'} {', '.join(members)};"


def _permitted(fields: tuple[Field, ...], sets: list[Intervals]) -> tuple[str, str]:
    texts, conditions = [], []
    for field, intervals in zip(fields, sets, strict=True):
        texts.append(f"{field.name} {describe(field, intervals)}")
        terms = [
            _between(f"got->{field.name}", range(low, high + 1), field.mask + 1, "#x")
            for low, high in intervals
        ]
        if "" not in terms:
            conditions.append(f"({_either(terms)})" if terms[1:] else terms[0])
    return ", ".join(texts), " && ".join(conditions) or "1"


def _inside(box: Box, part: Part) -> str:
    slices, height, width, _ = part.shape
    terms = [_between("z", box.slices, slices)]
    if rect := box.rect:
        terms[:0] = (
            _between("x", range(rect.x, rect.x + rect.width), width),
            _between("y", range(rect.y, rect.y + rect.height), height),
        )
    return " && ".join(filter(None, terms))


def _between(name: str, values: range, count: int, form: str = "") -> str:
    """The condition for a number below `count` to be one of the values. It is empty if they all are."""
    low, high = values.start, values.stop - 1
    if low == high and count > 1:
        return f"{name} == {low:{form}}"
    return " && ".join(
        [f"{name} >= {low:{form}}"] * (low > 0) + [f"{name} <= {high:{form}}"] * (high < count - 1)
    )


def _either(terms: list[str]) -> str:
    return " || ".join(f"({each})" if "&&" in each and terms[1:] else each for each in terms)
