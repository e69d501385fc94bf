"""The model of hazards, on programs that are worked out by hand from the specification."""

import pytest
from msgspec.structs import replace

from cts.case.commands import Barrier, ClearColorImage, CopyBuffer, Destroy, FillBuffer, Range, Region
from cts.case.hazards import READ_AFTER_WRITE as RAW
from cts.case.hazards import WRITE_AFTER_READ as WAR
from cts.case.hazards import WRITE_AFTER_WRITE as WAW
from cts.case.program import Case, Primary, Secondary
from cts.case.resources import Buffer, Image, Memory
from cts.reference.admission import check_runnable, check_setup
from cts.reference.hazards import hazards
from cts.reference.malformed import Malformed

WRITE, READ = FillBuffer(0, 0, 8, 0), CopyBuffer(0, 1, (Region(4, 0, 8),))
TRANSFER, COMPUTE, WRITES, READS = ("TRANSFER",), ("COMPUTE_SHADER",), ("TRANSFER_WRITE",), ("TRANSFER_READ",)
TO_READ, TO_WRITE = Barrier(TRANSFER, WRITES, TRANSFER, READS), Barrier(TRANSFER, WRITES, TRANSFER, WRITES)
ORDER = Barrier(TRANSFER, (), TRANSFER, ())
BOTH = Range(("COLOR",), layer_count=2)
CLEAR = ClearColorImage(0, (0, 0, 0, 0), (BOTH,), "GENERAL")
START = replace(TO_WRITE, image=0, range=BOTH, old_layout="UNDEFINED")
MOVE = replace(TO_WRITE, image=0, range=BOTH, new_layout="TRANSFER_DST_OPTIMAL")


def program(*steps):
    buffers, image = (Buffer(16), Buffer(16, 1)), Image("R8_UNORM", (1, 1, 1), layers=2)
    return Case(steps, (Memory(16),) * 2, buffers, (image,), synchronization2=True, barriers="explicit")


@pytest.mark.parametrize(
    ("steps", "hazard"),
    [
        ((WRITE, READ), RAW),
        ((READ, WRITE), WAR),
        ((WRITE, WRITE), WAW),
        ((WRITE, replace(WRITE, offset=8)), None),
        ((WRITE, TO_READ, READ), None),
        ((TO_READ, WRITE, READ), RAW),
        ((WRITE, ORDER, READ), RAW),
        ((WRITE, TO_WRITE, READ), RAW),
        ((WRITE, TO_READ, WRITE), WAW),
        ((READ, ORDER, WRITE), None),
        ((READ, replace(ORDER, buffer=1), WRITE), None),
        ((WRITE, TO_READ, READ, ORDER, replace(WRITE, offset=4)), None),
        # The first word was not read, so nothing has come between the two writes to it.
        ((WRITE, TO_READ, READ, ORDER, WRITE), WAW),
        ((WRITE, replace(TO_READ, src_stages=("COPY",)), READ), RAW),
        ((WRITE, replace(TO_READ, src_stages=("CLEAR",), dst_stages=("COPY",)), READ), None),
        ((WRITE, replace(TO_READ, buffer=0, offset=4, size=4), READ), None),
        ((WRITE, replace(TO_READ, buffer=0, offset=4, size=3), READ), RAW),
        ((WRITE, Barrier(("BOTTOM_OF_PIPE",), (), TRANSFER, READS), READ), RAW),
        ((READ, Barrier(("BOTTOM_OF_PIPE",), (), ("TOP_OF_PIPE",), ()), WRITE), None),
        ((WRITE, Barrier(TRANSFER, WRITES, COMPUTE, ()), Barrier(COMPUTE, (), TRANSFER, READS), READ), None),
        ((WRITE, Barrier(COMPUTE, (), TRANSFER, READS), Barrier(TRANSFER, WRITES, COMPUTE, ()), READ), RAW),
        ((Secondary((WRITE,)), Secondary((READ,))), RAW),
        ((Primary((WRITE,)), Primary((READ,), after="fence")), None),
        ((START, CLEAR, CLEAR), WAW),
        ((START, CLEAR, MOVE, replace(CLEAR, layout=MOVE.new_layout)), None),
        ((START, CLEAR, replace(MOVE, src_access=())), WAW),
        ((replace(START, dst_stages=COMPUTE, dst_access=()), CLEAR), WAW),
        ((replace(START, range=Range(("COLOR",))), CLEAR), "VUID-vkCmdClearColorImage-imageLayout-00004"),
    ],
)
def test_the_model_names_the_hazard(steps, hazard):
    check_setup(case := program(*steps))
    assert [(each.vuid, each.certain) for each in hazards(case)] == [(hazard, True)] * bool(hazard)


def test_a_hazard_between_primaries_waits_for_the_submission():
    (found,) = hazards(program(Primary((WRITE,)), Primary((READ,))))
    assert (found.vuid, found.path, found.against, found.at_submit) == (RAW, (1, 0), (0, 0), True)


def test_even_a_corrected_program_is_never_executed():
    with pytest.raises(Malformed, match="only recorded"):
        check_runnable(program(WRITE, TO_READ, READ))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (replace(program(ORDER), barriers="exact"), "explicit"),
        (replace(program(replace(ORDER, src_stages=("COPY",))), synchronization2=False), "synchronization2"),
        (program(replace(ORDER, src_stages=("VERTEX",))), "not a stage"),
        (program(replace(TO_READ, dst_stages=("CLEAR",))), "none of its stages"),
        (program(replace(ORDER, buffer=0, offset=16)), "outside buffer 0"),
        (program(replace(START, range=Range(("COLOR",), 1))), "outside image 0"),
        (program(replace(ORDER, image=0)), "needs a range"),
        (replace(program(WRITE), buffers=(Buffer(16), Buffer(16))), "share bytes"),
        (program(*[WRITE] * 257), "256"),
        (Case((Destroy(0), WRITE), (Memory(16),), (Buffer(16),)), "must be the last"),
        (Case((Secondary((WRITE,), differs="no_depth"),), (Memory(16),), (Buffer(16),)), "dynamic rendering"),
    ],
)
def test_a_wrong_set_up_is_refused(case, words):
    with pytest.raises(Malformed, match=words):
        check_setup(case)
