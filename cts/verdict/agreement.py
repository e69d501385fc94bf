"""Compares drivers with each other. Where they differ and all conform, that is a note and no failure."""

from collections.abc import Iterator, Mapping

from cts.case.observation import Observed
from cts.case.program import Case
from cts.case.texels import unpack
from cts.reference.numeric import describe
from cts.reference.numeric.clears import inputs
from cts.reference.numeric.intervals import holds, only
from cts.reference.results import predict
from cts.verdict.outcome import Note
from cts.verdict.texels import PartCheck


def differences(case: Case, observed: Mapping[str, Observed]) -> Iterator[Note]:
    """`observed` is by driver. Each paint is sampled at one texel, and one that breaks a rule is left out."""
    for index, image in enumerate(predict(case).images):
        for number, boxes in enumerate(image):
            checks = {
                name: PartCheck(case, index, number, boxes, each.images[index].parts[number])
                for name, each in observed.items()
            }
            model = next(iter(checks.values()))
            for label, paint in model.present():
                if paint is None:
                    continue
                where = model.labels == label
                texels = {name: check.got[where][0, 0] for name, check in checks.items()}
                if len({texel.tobytes() for texel in texels.values()}) == 1:
                    continue
                codes = {
                    name: unpack(paint.layout, texel[None])[0].tolist() for name, texel in texels.items()
                }
                for position, (field, allowed) in enumerate(
                    zip(paint.layout.fields, paint.allowed, strict=True)
                ):
                    got = {
                        name: each[position]
                        for name, each in codes.items()
                        if holds(allowed.must, each[position])
                    }
                    if len(set(got.values())) > 1:
                        given = ", ".join(
                            f"{each:.10g}" for each in inputs(paint.layout, paint.words)[position]
                        )
                        results = {name: describe(field, only(code)) for name, code in got.items()}
                        yield Note(
                            paint.writer.step.name,
                            paint.format,
                            allowed.rule,
                            f"{field.name} = {given}",
                            results,
                        )
