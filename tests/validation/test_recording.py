"""The adapter's side: every misuse reaches the layer, and nothing invalid is executed."""

import pytest

from cts.case.observation import Failed, Fatal, Unsupported
from cts.drivers.process import DriverProcess
from cts.drivers.sources import resolve
from cts.strategies.choices import Choices
from cts.strategies.invalid import VIOLATIONS
from cts.suite.layer_device import checker_of
from cts.verdict.checker import Checker, Invalid
from cts.verdict.layer import LayerChecker, SilenceChecker, checker_for, layer_is_at_fault
from cts.verdict.layer_messages import LayerResponse
from tests.validation.support import FILL, fill, on_a_buffer

BROKEN = on_a_buffer(fill(offset=1))
QUEUE_AS_COMMAND_BUFFER = on_a_buffer(fill(spoil=("commandBuffer",)))


def test_a_real_driver_refuses_to_submit(sessions):
    (answer,) = checker_of(sessions("lavapipe-sid"), LayerChecker).process.observe([BROKEN], "submit")
    assert answer == Failed("only the null driver is given unchecked commands to submit")


def test_nothing_is_recorded_without_a_layer_to_stop_it():
    with DriverProcess(resolve("swiftshader")) as process:
        (answer,) = process.observe([BROKEN], "record")
        assert isinstance(answer, Failed)
        assert type(checker_for(BROKEN, "driver", process)) is Checker


def test_the_checker_that_executes_refuses_a_broken_case(sessions):
    with pytest.raises(Invalid, match="00025"):
        checker_of(sessions("lavapipe-sid"), SilenceChecker).check(BROKEN)


def test_a_real_driver_never_gets_a_queue_for_a_command_buffer(sessions):
    verdict = checker_of(sessions("lavapipe-sid"), LayerChecker).check(QUEUE_AS_COMMAND_BUFFER)
    assert isinstance(verdict, Unsupported)


def test_set_up_is_silent_on_a_real_driver_whatever_rule_is_broken(sessions):
    checker = checker_of(sessions("lavapipe-sid"), LayerChecker)
    response = [
        checker.respond(violation.pair(checker.capabilities, Choices.seeded(vuid))[0])
        for vuid, violation in VIOLATIONS.items()
        if not violation.available(checker.capabilities) and not vuid.endswith(("01692", "01694"))
    ]
    responses = [each for each in response if isinstance(each, LayerResponse)]
    assert len(responses) > 200
    assert [stray for each in responses for stray in each.about_set_up] == []


def test_a_crash_is_placed_in_the_library_that_had_it(sessions):
    """The layer lets this call through. SwiftShader dies of it, and over the null driver the layer does."""
    for driver, library in ("swiftshader", "swiftshader"), ("null", "VkLayer"):
        process = checker_of(sessions(driver), LayerChecker).process
        died = process.observe([QUEUE_AS_COMMAND_BUFFER], "record")
        assert isinstance(died, Fatal)
        assert library in died.output.splitlines()[-1]
        assert layer_is_at_fault(process, QUEUE_AS_COMMAND_BUFFER, "record", died) == (driver == "null")


def test_a_death_without_a_place_is_tried_over_the_null_driver(sessions):
    process, died = checker_of(sessions("swiftshader"), LayerChecker).process, Fatal("crash", "SIGKILL")
    assert layer_is_at_fault(process, QUEUE_AS_COMMAND_BUFFER, "record", died)
    assert not layer_is_at_fault(process, BROKEN, "record", died)


def test_a_saved_case_gets_the_checker_that_suits_it(sessions):
    with checker_of(sessions("swiftshader"), LayerChecker).process.clone() as process:
        recorded = checker_for(BROKEN, "driver", process)
        assert recorded.mode == "record"
        assert recorded.respond(BROKEN).reported == {FILL + "dstOffset-00025"}
        assert checker_for(on_a_buffer(fill()), "driver", process).mode == "run"
