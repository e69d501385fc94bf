"""Writes the model's prediction as C: tables, and a check for each read of the trace."""

from collections.abc import Iterator

import numpy as np

from cts.case.commands import Draw
from cts.case.contents import Run, flatten, guard_phase, phase
from cts.case.observation import Observed
from cts.case.program import Case
from cts.case.resources import Image
from cts.case.subresources import parts
from cts.case.texels import ELEMENT, sanitize_masks
from cts.case.walk import Site
from cts.drivers.tracing import events as e
from cts.reference.numeric import Intervals, describe
from cts.reference.reloads import reloads
from cts.reference.results import Box, Bytes, Paint, predict
from cts.reference.state import Written
from cts.spec.formats import Field, Layout
from cts.triage.export.syntax import braces, byte_list, call, string
from cts.triage.export.tables import as_runs, ends


def step_name(site: Site) -> str:
    return f"{site.step.name} (step {'.'.join(map(str, site.path))})"


def run_literal(run: Run) -> str:
    """A Run of templates/50-bytes.c, which starts where this one does."""
    if run.cycle is None:
        return f"pattern({run.phase})"
    return call("REPEAT", byte_list(run.cut(0, run.period).to_bytes()))


def joined(run: Run) -> str:
    """The same, for a run that may be long and have stretches of the pattern in it."""
    pieces = as_runs(run)
    if len(pieces) == 1:
        return run_literal(pieces[0])
    listed = [f"{{{each.size}, {run_literal(each)}}}" for each in pieces.values()]
    return call("joined", [str(run.size), f"(const Piece[]){braces(listed)}"])


class Tables:
    """The constant data of a program. Equal definitions share a name."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], str] = {}
        # The options of templates/60-texels.c that the tables call for.
        self.options: set[str] = set()

    def definitions(self) -> list[str]:
        return [f"static const {type} {name} = {body};" for (type, body), name in self._names.items()]

    def _define(self, type: str, members: list[str]) -> str:
        count = sum(other == type for other, _ in self._names)
        return "&" + self._names.setdefault((type, braces(members)), f"{type.lower()}{count}")

    def layout(self, layout: Layout, signed_alpha: bool = False, edges: bool = False) -> str:
        fields = [
            f'{{"{each.name}", {_numeric(each)}, .offset = {each.offset}, .bits = {each.bits}, '
            f".element = {ELEMENT.get(each.name, 0)}}}"
            for each in layout.fields
        ]
        keep, force = sanitize_masks(layout, signed_alpha, edges)
        members = [f".size = {layout.size}", f".count = {len(fields)}", f".fields = {braces(fields)}"]
        members += [f".keep = {braces(byte_list(keep))}"]
        members += [f".force = {braces(byte_list(force))}"] * any(force)
        return self._define("Layout", members)

    def part(self, seed: int, index: int, image: Image, number: int, converted: bool = False) -> str:
        part = parts(image)[number]
        slices, height, width, samples = part.shape
        members = [
            f".name = {string(f'image {index}, {part.aspect}, mip {part.level}')}",
            f".layout = {self.layout(part.layout, image.signed_alpha, image.edges)}",
            f".width = {width}, .height = {height}, .slices = {slices}, .samples = {samples}",
            f".phase = {phase(seed, index, 1, number)}",
        ]
        for name, wanted in ("drawn", image.drawn), ("fetched", image.fetched), ("converted", converted):
            if wanted:
                members.append(f".{name} = true")
                self.options |= {name, "shaders"}
        if image.edges:
            members.append(".edges = true")
            self.options.add("edges")
        return self._define("Part", members)

    def written(self, written: Written) -> str:
        """A Written of templates/60-texels.c."""
        self.options.add("written")
        members = [f".writer = {string(step_name(written.writer))}"]
        for name, bounds in ("must", written.must), ("should", written.should):
            if bounds:
                low, *high = (joined(Run(len(each), each)) for each in ends(bounds))
                members.append(f".{name} = {braces([str(len(bounds.low)), low, *high])}")
        return f"&(Written){braces(members)}"

    def paint(self, paint: Paint, samples: int) -> str:
        fields = []
        for field, allowed in zip(paint.layout.fields, paint.allowed, strict=True):
            members = [f".must = {_codes(field, allowed.must)}"]
            if allowed.should != allowed.must:
                members.append(f".should = {_codes(field, allowed.should)}")
            defined = allowed.rule not in ("undefined", "not_finite")
            if samples > 1 and defined and not paint.carried and not isinstance(paint.writer.step, Draw):
                members.append(".samples_agree = true")
            fields.append(braces(members))
        members = [f".writer = {string(step_name(paint.writer))}", f".layout = {self.layout(paint.layout)}"]
        return self._define("Paint", [*members, f".fields = {braces(fields)}"])


def _numeric(field: Field) -> str:
    return "SHARED_EXPONENT" if field.name == "RGB" else field.numeric


def _codes(field: Field, intervals: Intervals) -> str:
    pairs = [f"{{0x{low:x}, 0x{high:x}}}" for low, high in intervals]
    return call("CODES", [string(describe(field, intervals)), *pairs])


class Checks:
    """`observed` is a trace's observation, which says what each read was for."""

    def __init__(self, case: Case, observed: Observed, tables: Tables) -> None:
        self._case, self._tables = case, tables
        self._expected = predict(case)
        self._memories = {flatten(each): index for index, each in enumerate(observed.memories)}
        self._parts: dict[bytes, tuple[int, int]] = {}
        self._guards: dict[bytes, tuple[int, int]] = {}
        for index, image in enumerate(observed.images):
            self._parts |= {flatten(each): (index, number) for number, each in enumerate(image.parts)}
            self._guards |= {flatten(each): (index, side) for side, each in enumerate(image.guards)}

    def of(self, read: e.Read, offset: str, size: str) -> list[str]:
        """There are none for the reads of preceding cases, which are not judged."""
        if read.token in self._memories:
            return _expect_memory(read, offset, size, list(self._ranges(self._memories[read.token])))
        if read.token in self._parts:
            return [self._part(read, offset, *self._parts[read.token])]
        if read.token in self._guards:
            index, side = self._guards[read.token]
            run = Run(0, None, guard_phase(self._case.seed, index))
            what = f"the guard {('before', 'after')[side]} image {index}"
            return _expect_memory(read, offset, size, [_range(0, size, run, what)])
        return []

    def _ranges(self, index: int) -> Iterator[str]:
        def holding(start: int, end: int, content: Bytes, condition: str = "") -> Iterator[str]:
            if content.least:
                what = string(f"memory {index}, the result of a query")
                yield f"{{.start = {start}, .size = 4, .what = {what}, .least = {content.least}}}"
            if content.run:
                what = f"after {step_name(content.writer)}" if content.writer else "which must not change"
                size = f"{condition} ? {end - start} : 0" if condition else str(end - start)
                run, known = (each and each.cut(start, end - start) for each in (content.run, content.known))
                assert run
                yield _range(start, size, run, f"memory {index}, {what}", known)

        sparse = any(buffer.memory is None for buffer in self._case.buffers)
        strict = predict(self._case, True).memories[index] if sparse else None
        for start, end, content in self._expected.memories[index].items():
            yield from holding(start, end, content)
            # On some devices, what is copied from unbound parts of a sparse buffer is defined.
            for piece in strict.get(start, end) if strict and not content.run else ():
                yield from holding(*piece, "properties.sparseProperties.residencyNonResidentStrict")

    def _part(self, read: e.Read, offset: str, index: int, number: int) -> str:
        image = self._case.images[index]
        _, height, width, samples = parts(image)[number].shape

        def box(each: Box) -> str:
            rect = each.rect
            x, y, across, down = (rect.x, rect.y, rect.width, rect.height) if rect else (0, 0, width, height)
            paint = self._tables.paint(each.paint, samples) if each.paint else "NULL"
            written = f", .written = {self._tables.written(each.written)}" if each.written else ""
            return (
                f"{{{paint}, .x = {x}, .y = {y}, .width = {across}, .height = {down}, "
                f".first_slice = {each.slices.start}, .slices = {len(each.slices)}{written}}}"
            )

        boxes = [box(each) for each in self._expected.images[index][number]]
        converted = bool(np.any(reloads(self._case, index, parts(image)[number])))
        part = self._tables.part(self._case.seed, index, image, number, converted)
        listed = f"(const Box[]){braces(boxes)}" if boxes else "NULL"
        return call("expect_texels", [f"&{read.memory}", offset, part, str(len(boxes)), listed]) + ";"


def _range(start: int, size: str, run: Run, what: str, known: Run | None = None) -> str:
    certain = f", .known = {run_literal(known)}" if known else ""
    return f"{{.start = {start}, .size = {size}, {joined(run)}, {string(what)}{certain}}}"


def _expect_memory(read: e.Read, offset: str, size: str, ranges: list[str]) -> list[str]:
    arguments = [f"&{read.memory}", offset, size, str(len(ranges)), f"(Range[]){braces(ranges)}"]
    return [call("expect_memory", arguments) + ";"] if ranges else []
