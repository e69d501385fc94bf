"""What is being exported, and what a device must have for it."""

from functools import cached_property

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.program import Case, RenderPass
from cts.case.subresources import view_format
from cts.case.walk import tested, walk
from cts.drivers.adapter.features import FEATURES, Version
from cts.drivers.protocol import Mode
from cts.drivers.tracing.events import Call
from cts.reference.admission import Admission, admit
from cts.reference.results import Expected, predict
from cts.spec.enums import FORMAT_FEATURE

_GUARANTEED = {"maxColorAttachments": 4, "maxFramebufferLayers": 256, "maxMultiviewViewCount": 6}


class NeedsFullForm(Exception):
    """The short form cannot hold the case. The text says why."""


class FormatNeed(msgspec.Struct, frozen=True):
    format: str
    tiling: str
    # The format features that matter, and those of them that the format must have.
    relevant: int
    wanted: int


class Needs(msgspec.Struct, frozen=True):
    version: Version
    features: frozenset[str]
    formats: list[FormatNeed]
    # Those that are above what every device has.
    limits: dict[str, int]


class Subject(msgspec.Struct, frozen=True, dict=True):
    case: Case
    caps: Capabilities
    needs: Needs
    mode: Mode
    # It breaks a rule, or may.
    invalid: bool
    # The program counts a call that takes longer as hung.
    seconds: int
    title: str

    @property
    def hazards(self) -> bool:
        """Whether the layer is to look for them."""
        return self.caps.layer is not None and (self.mode == "run" or self.case.barriers == "explicit")

    @cached_property
    def expected(self) -> Expected:
        """The program may run on another device, so it rests on nothing that not all of them promise."""
        return predict(self.case)

    @cached_property
    def reads_images(self) -> bool:
        """Whether results depend on the first contents of images, or texels on those of buffers."""
        for step in (site.step for site in tested(self.case) if not site.step.is_block):
            images = [each.use for each in step.image_accesses(self.case)]
            buffers = [each.use for each in step.buffer_accesses(self.case)]
            if images and not all(use.writes for use in images + buffers):
                return True
        return False

    def tests(self, call: Call) -> bool:
        """Whether a call that records the case is under test. One that begins a block has no path."""
        return any(
            site.step.under_test
            and call.function in (site.step.name, site.step.name + "2" * site.step.is_block)
            and call.path in (None, site.path)
            for site in walk(self.case)
            if call.path is not None or site.step.is_block
        )


def needs_of(case: Case, caps: Capabilities) -> Needs:
    """Found by taking things away until the model objects."""
    cases = (*case.preceding, replace(case, preceding=()))

    def judged(device: Capabilities) -> list[Admission]:
        return [admit(each, device, run=False) for each in cases]

    wanted, least = judged(caps), caps
    for feature in sorted(caps.features):
        if judged(fewer := replace(least, features=least.features - {feature})) == wanted:
            least = fewer
    features = least.features
    if "deviceAddressCommands" in features:
        features |= caps.features & {"bufferDeviceAddress"}  # The extension depends on it.
    floor = max((FEATURES[name].minimum for name in features if name in FEATURES), default=(1, 0))
    versions = [(1, minor) for minor in range(floor[1], caps.version[1] + 1)]
    version = next(each for each in versions if judged(replace(least, version=each)) == wanted)

    formats = []
    for name, tiling in dict.fromkeys(pair for each in cases for pair in _formats_in(each)):
        support, relevant = caps.formats[name], 0
        for bit in FORMAT_FEATURE.values.values():
            flipped = replace(support, features=support.features | {tiling: support.features[tiling] ^ bit})
            if bit and judged(replace(caps, formats=caps.formats | {name: flipped})) != wanted:
                relevant |= bit
        if relevant:
            formats.append(FormatNeed(name, tiling, relevant, support.features[tiling] & relevant))

    passes = [block for each in cases for block in render_passes(each)]
    subpasses = [subpass for block in passes for subpass in block.subpasses]
    locations = [at + 1 for subpass in subpasses for at in subpass.locations or () if at is not None]
    limits = {
        "maxColorAttachments": max([0, *locations, *(len(subpass.colors) for subpass in subpasses)]),
        "maxFramebufferLayers": max((block.layers for block in passes), default=0),
        "maxMultiviewViewCount": max((subpass.view_mask.bit_length() for subpass in subpasses), default=0),
    }
    return Needs(
        version,
        features,
        formats,
        {name: count for name, count in limits.items() if count > _GUARANTEED[name]},
    )


def render_passes(case: Case) -> list[RenderPass]:
    return [site.step for site in walk(case) if isinstance(site.step, RenderPass)]


def _formats_in(case: Case) -> list[tuple[str, str]]:
    views = [(case.images[view.image], view) for block in render_passes(case) for view in block.attachments]
    own: list[tuple[str, str]] = [(image.format, image.tiling) for image in case.images]
    return own + [(view_format(image, view), image.tiling) for image, view in views]
