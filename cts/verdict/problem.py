"""One thing that is wrong with one case."""

from collections.abc import Callable
from typing import Literal

import msgspec

from cts.case.facts import Value
from cts.case.program import Case
from cts.case.walk import Site, tested
from cts.reference.deviations import DEVIATIONS, Deviation
from cts.reference.numeric import MISTAKES

Kind = Literal["mismatch", "crash", "timeout", "device_lost", "missed_error", "false_error"]
Severity = Literal["fail", "warn"]

# What the bytes show, as the end of a sentence that starts with the command's name.
_UNWRITTEN = {"nothing_written": "wrote nothing", "partly_written": "left part of its range unwritten"}
_OUTSIDE = {
    "shifted": "wrote to a shifted range",
    "wrote_outside": "wrote outside its range",
    "wrong_layer": "wrote to a layer or slice outside its range",
    "wrong_level": "wrote to a mip level outside its range",
    "wrong_aspect": "wrote to an aspect outside its range",
    "wrong_image": "wrote to an image that it must leave alone",
    "took_effect": "wrote although it must have no effect",
}
_WRONG = {
    "data_shifted": "wrote data from a shifted position",
    "bytes_swapped": "wrote its word in the wrong byte order",
    "wrong_filter": "wrote what the other filter would",
    "mirrored": "wrote its region mirrored",
    "not_decoded": "took sRGB codes for linear values",
    "one_sample": "wrote one of the samples, and not their average",
    "wrong_data": "wrote wrong bytes",
}
SYMPTOMS = {
    **_UNWRITTEN,
    **_OUTSIDE,
    **_WRONG,
    **DEVIATIONS,
    **{name: f"wrote {meaning}" for name, meaning in MISTAKES.items()},
    "wrong_value": "wrote a wrong value",
    "widened": "took a component of 5 or 6 bits to 8 before converting it",
    "earlier_rendering_landed": "was overwritten by earlier rendering to another image in the same memory",
    "drifted": "ran in a render pass that slightly changed texels which it only had to keep",
    "samples_differ": "wrote different values to the samples of one pixel",
    "misread": "left an image in which a later use did not find the clear value",
    "count_too_low": "made an active query miss some of what draws or dispatches did",
    "witness_wrong": "disturbed a draw or dispatch, or lost its order with one",
}
# Symptoms that one bug shows in turn, depending on the case, count as one cause.
_FAMILIES = {
    **dict.fromkeys(_UNWRITTEN, "unwritten"),
    **dict.fromkeys(_OUTSIDE, "outside"),
    **dict.fromkeys((*_WRONG, "edge_extrapolated"), "wrong_data"),
    **dict.fromkeys(("off_by_one", "top_bit_set", "zero", "one"), "wrong_value"),
}
# Any wrong value may fit these.
BY_CHANCE = ("wrong_value", "components_swapped")


def family(symptom: str) -> str:
    return _FAMILIES.get(symptom, symptom)


class Cause(msgspec.Struct, frozen=True, order=True):
    """What problems must share to count as one finding."""

    command: str
    kind: Kind
    severity: Severity
    family: str
    vuid: str = ""


class Problem(msgspec.Struct, frozen=True):
    kind: Kind
    # The command that is blamed. None if the case has none, so that the fault is the adapter's path's.
    site: Site | None
    # Every name that fits exactly, the most specific first. A crash has the signal's name, or none.
    symptoms: tuple[str, ...]
    # Permitted against actual, for people.
    detail: tuple[str, ...]
    severity: Severity = "fail"
    vuid: str | None = None
    # The key of the numeric rule that is broken.
    rule: str | None = None
    # The image that is wrong.
    image: int | None = None
    # Facts about the wrong value itself. They replace the command's facts of the same name.
    specifics: dict[str, Value | frozenset[Value]] = {}
    # How many bytes or samples are wrong.
    extent: int = 1
    # Compares the same observation again, with a model that makes these departures.
    recheck: Callable[[frozenset[Deviation]], list["Problem"]] | None = None
    # Draws the PNGs "expected", "actual" and "difference".
    draw: Callable[[], dict[str, bytes]] | None = None

    @property
    def command(self) -> str:
        return self.site.step.name if self.site else ""

    @property
    def causes(self) -> list[Cause]:
        families = dict.fromkeys(map(family, self.symptoms))
        if self.kind != "mismatch":
            # The same wild write can end in any signal.
            families = {"": None}
        return [Cause(self.command, self.kind, self.severity, each, self.vuid or "") for each in families]

    def diagnosis(self, cause: Cause) -> str | None:
        """The most specific symptom that belongs to the cause."""
        fitting = (name for name in self.symptoms if family(name) == cause.family)
        return next(fitting, next(iter(self.symptoms), None))


def suspect(case: Case, near: Site | None = None) -> Site | None:
    """The command to blame when the bytes do not say: the last one up to `near`, or else the first."""
    sites = tested(case)
    earlier = [site for site in sites if near and site.path <= near.path]
    return earlier[-1] if earlier else next(iter(sites), None)
