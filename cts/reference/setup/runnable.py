"""Checks what a well-formed case needs in addition to be executed and read back."""

from functools import lru_cache

from cts.case.program import Case, RenderPass, Scope, Step
from cts.case.resources import TRANSFER, Buffer, Image
from cts.case.subresources import is_depth_stencil, view_format
from cts.case.walk import Site, walk
from cts.reference.families import MODELS
from cts.reference.malformed import Malformed
from cts.reference.overlap import overlap_within, stretches
from cts.reference.setup.resources import is_64_bit, usages
from cts.reference.setup.structure import place
from cts.spec.formats import FORMATS


def check_runnable(case: Case) -> None:
    """Raises Malformed if the results of a case that passes `check_setup` could not be observed."""
    check_runnable_at(walk(case), case)


def check_runnable_at(sites: list[Site], case: Case) -> None:
    if case.protected:
        raise Malformed("the results of a protected command buffer cannot be read back.")
    sparse = False
    for index, buffer in enumerate(case.buffers):
        if buffer.handle != "valid" or buffer.flags or buffer.memory is None:
            sparse = True
            if problem := _buffer_problem(buffer):
                raise Malformed(f"buffer {index}: {problem}")
    if sparse and overlap_within(s for b in case.buffers if b.binds for s in stretches(b, 0, b.size)):
        raise Malformed("sparse binds share memory, which is undefined without sparseResidencyAliased.")
    for index, image in enumerate(case.images):
        if problem := _image_problem(image):
            raise Malformed(f"image {index}: {problem}")
    for site in sites:
        if problem := _step_problem(site.step, case):
            raise Malformed(f"{place(site)}: {problem}")
    for position, earlier in enumerate(case.preceding):
        try:
            check_runnable(earlier)
        except Malformed as error:
            raise error.at(f"preceding case {position}") from None


def _buffer_problem(buffer: Buffer) -> str | None:
    if buffer.handle != "valid" or (buffer.memory is None and "SPARSE_BINDING" not in buffer.flags):
        return "to run, it must be bound and have a valid handle."
    return "protected memory cannot be read back." if "PROTECTED" in buffer.flags else None


@lru_cache(maxsize=4096)
def _image_problem(image: Image) -> str | None:
    format = FORMATS[image.format]
    if image.handle != "valid" or not image.bound:
        return "to run, it must be bound and have a valid handle."
    if "PROTECTED" in image.flags:
        return "protected memory cannot be read back."
    if not format.clearable and not format.planes:
        return f"the texels of {image.format} are not modelled."
    attachment = "DEPTH_STENCIL_ATTACHMENT" if is_depth_stencil(format.name) else "COLOR_ATTACHMENT"
    needed = (attachment,) if image.drawn else TRANSFER
    if image.fetched:
        needed += ("SAMPLED",)
        if is_64_bit(format):
            return "a shader cannot read a 64-bit format."
        if format.planes and "MUTABLE_FORMAT" not in image.flags:
            return "a shader can read planes only with the flag MUTABLE_FORMAT."
    for usage in usages(image):
        if missing := [str(each) for each in needed if each not in usage]:
            return f"to be seeded and read back, it needs the usage {' and '.join(missing)}."
    return None


def _step_problem(step: Step, case: Case) -> str | None:
    if model := MODELS.get(type(step)):
        return "a spoiled call is never executed." if step.spoil else model.unrunnable(step, case)
    if isinstance(step, Scope):
        return "a scope is only for breaking rules."
    if isinstance(step, RenderPass):
        for attachment in step.attachments:
            if not FORMATS[name := view_format(case.images[attachment.image], attachment)].clearable:
                return f"the texels of {name} are not modelled."
    return None
