"""The checks that every case passes before it reaches a driver: valid set-up, support, and the rules."""

from functools import lru_cache

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.program import Case, Secondary
from cts.case.resources import TRANSFER, Buffer, Image
from cts.case.subresources import is_depth_stencil
from cts.case.walk import SUSPENDED, Site, walk
from cts.reference.barriers import check_explicit
from cts.reference.blocks import check_primaries
from cts.reference.families import MODELS
from cts.reference.malformed import Malformed
from cts.reference.model import Call
from cts.reference.predicates import memory_ranges, overlap_within
from cts.reference.reloads import attached_images
from cts.reference.resources import check_resources, is_64_bit, usages
from cts.reference.results import predict
from cts.reference.rules import Broken, broken_rules
from cts.reference.support import missing_for_resources
from cts.reference.surroundings import check_inheritance
from cts.spec.formats import FORMATS


class Admission(msgspec.Struct, frozen=True):
    # What the device lacks. Rules are not judged then.
    unsupported: str | None
    # A case with any of these, certain or not, must not be executed.
    broken: list[Broken]


def admit(case: Case, caps: Capabilities, run: bool = True) -> Admission:
    """Raises Malformed for a wrong set-up and, if it is to `run`, for a valid case that cannot be run."""
    sites = walk(case)
    check_setup(case, sites)
    if reason := unsupported(case, caps, sites):
        return Admission(reason, [])
    broken = broken_rules(case, caps, sites)
    if run and not broken:
        check_runnable(case, sites)
    return Admission(None, broken)


def _place(site: Site) -> str:
    path = ".".join("suspended" if position == SUSPENDED else str(position) for position in site.path)
    return f"command {path} ({site.step.name})"


def check_setup(case: Case, sites: list[Site] | None = None) -> None:
    """Raises Malformed unless everything around the commands under test is valid Vulkan.

    After it, every index of the case is in range and every name and word is known.
    """
    check_resources(case)
    for site in sites or walk(case):
        step, model = site.step, MODELS[type(site.step)]
        try:
            model.check(step, site.context, case)
            if isinstance(step, Secondary) and step.differs:
                check_inheritance(step.differs, step.commands, site.context)
            for member in step.spoil:
                if member != "commandBuffer" and member not in model.spoilable:
                    raise Malformed(f"it has no {member} to spoil.")
        except Malformed as error:
            raise error.at(_place(site)) from None
    if case.explicit_primaries:
        check_primaries(case)
    if case.barriers == "explicit":
        check_explicit(case, sites or walk(case))
    for position, earlier in enumerate(case.preceding):
        try:
            if earlier.preceding:
                raise Malformed("it has preceding cases of its own.")
            check_setup(earlier)
        except Malformed as error:
            raise error.at(f"preceding case {position}") from None


def unsupported(case: Case, caps: Capabilities, sites: list[Site] | None = None) -> str | None:
    """Why the device cannot set up a case that passes `check_setup`, or None if it can."""
    device = caps.enabled(case.device)
    if reason := missing_for_resources(case, device):
        return reason
    for site in sites or walk(case):
        model = MODELS[type(site.step)]
        if model.feature and model.feature not in device.features:
            return f"needs {model.feature}"
        if model.lacks and (reason := model.lacks(site.step, Call.at(site, case, device))):
            return reason
    for earlier in case.preceding:
        if reason := unsupported(earlier, caps):
            return reason
    return None


def check_runnable(case: Case, sites: list[Site] | None = None) -> None:
    """Raises Malformed if the results of a case that passes `check_setup` could not be observed."""
    if case.protected:
        raise Malformed("the results of a protected command buffer cannot be read back.")
    if case.barriers == "explicit":
        raise Malformed("a case with explicit barriers is only recorded, under a validation layer.")
    sparse = False
    for index, buffer in enumerate(case.buffers):
        if buffer.handle != "valid" or buffer.flags or buffer.memory is None:
            sparse = True
            if problem := _buffer_problem(buffer):
                raise Malformed(f"buffer {index}: {problem}")
    if sparse and overlap_within(s for b in case.buffers if b.binds for s in memory_ranges(b, 0, b.size)):
        raise Malformed("sparse binds share memory, which is undefined without sparseResidencyAliased.")
    for index, image in enumerate(case.images):
        if problem := _image_problem(image):
            raise Malformed(f"image {index}: {problem}")
        if image.edges and index in attached_images(case):
            raise Malformed(f"image {index}: a render pass need not keep the first contents of `edges`.")
    data = False
    for site in sites or walk(case):
        step, model = site.step, MODELS[type(site.step)]
        if problem := "a spoiled call is never executed." if step.spoil else model.unrunnable(step, case):
            raise Malformed(f"{_place(site)}: {problem}")
        data |= model.checks_data is not None and model.checks_data(step, case)
    if data:
        predict(case)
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
    if image.mapped and (
        image.tiling != "LINEAR" or image.fetched or image.blank or image.reuses is not None
    ):
        return "to be mapped, it must be linear, with memory of its own, and neither sampled nor blank."
    if image.mapped and is_depth_stencil(format.name):
        return "how depth and stencil lie in memory is not defined, so they cannot be mapped."
    if image.fetched and (image.edges or format.opaque):
        return "no shader can seed or read its bits exactly."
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
