"""The adapter's side: every misuse reaches the layer, and nothing invalid is executed."""

import pytest

from cts.case.observation import Died, Failed, Unsupported
from cts.drivers.process import DriverProcess
from cts.drivers.sources import resolve
from cts.strategies.choices import Choices
from cts.strategies.invalid import BREAKERS
from cts.suite.layer_device import examiner_of
from cts.verdict.examiner import Examiner, Invalid
from cts.verdict.layer import LayerExaminer, SilenceExaminer, examiner_for
from cts.verdict.layer_deaths import layer_is_at_fault
from cts.verdict.layer_messages import Hearing
from tests.validation.support import FILL, fill, on_a_buffer

BROKEN = on_a_buffer(fill(offset=1))
QUEUE_AS_COMMAND_BUFFER = on_a_buffer(fill(spoil=("commandBuffer",)))


def test_a_real_driver_refuses_to_submit(rigs):
    (answer,) = examiner_of(rigs("lavapipe-sid"), LayerExaminer).process.observe([BROKEN], "submit")
    assert answer == Failed("only the null driver is given unchecked commands to submit")


def test_nothing_is_recorded_without_a_layer_to_stop_it():
    with DriverProcess(resolve("swiftshader")) as process:
        (answer,) = process.observe([BROKEN], "record")
        assert isinstance(answer, Failed)
        assert type(examiner_for(BROKEN, "driver", process)) is Examiner


def test_the_examiner_that_executes_refuses_a_broken_case(rigs):
    with pytest.raises(Invalid, match="00025"):
        examiner_of(rigs("lavapipe-sid"), SilenceExaminer).examine(BROKEN)


def test_a_real_driver_never_gets_a_queue_for_a_command_buffer(rigs):
    verdict = examiner_of(rigs("lavapipe-sid"), LayerExaminer).examine(QUEUE_AS_COMMAND_BUFFER)
    assert isinstance(verdict, Unsupported)


def test_set_up_is_silent_on_a_real_driver_whatever_rule_is_broken(rigs):
    examiner = examiner_of(rigs("lavapipe-sid"), LayerExaminer)
    heard = [
        examiner.hear(breaker.pair(examiner.capabilities, Choices.seeded(vuid))[0])
        for vuid, breaker in BREAKERS.items()
        if not breaker.available(examiner.capabilities) and not vuid.endswith(("01692", "01694"))
    ]
    hearings = [each for each in heard if isinstance(each, Hearing)]
    assert len(hearings) > 200
    assert [stray for each in hearings for stray in each.strays] == []


def test_a_crash_is_placed_in_the_library_that_had_it(rigs):
    """The layer lets this call through. SwiftShader dies of it, and over the null driver the layer does."""
    for driver, library in ("swiftshader", "swiftshader"), ("null", "VkLayer"):
        process = examiner_of(rigs(driver), LayerExaminer).process
        died = process.observe([QUEUE_AS_COMMAND_BUFFER], "record")
        assert isinstance(died, Died)
        assert library in died.output.splitlines()[-1]
        assert layer_is_at_fault(process, QUEUE_AS_COMMAND_BUFFER, "record", died) == (driver == "null")


def test_a_death_without_a_place_is_tried_over_the_null_driver(rigs):
    process, died = examiner_of(rigs("swiftshader"), LayerExaminer).process, Died("crash", "SIGKILL")
    assert layer_is_at_fault(process, QUEUE_AS_COMMAND_BUFFER, "record", died)
    assert not layer_is_at_fault(process, BROKEN, "record", died)


def test_a_saved_case_gets_the_examiner_that_suits_it(rigs):
    with examiner_of(rigs("swiftshader"), LayerExaminer).process.twin() as process:
        recorded = examiner_for(BROKEN, "driver", process)
        assert recorded.mode == "record"
        assert recorded.hear(BROKEN).reported == {FILL + "dstOffset-00025"}
        assert examiner_for(on_a_buffer(fill()), "driver", process).mode == "run"
