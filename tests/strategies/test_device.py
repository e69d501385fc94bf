"""`cts.open_device`, what a search takes from Hypothesis, and `cts.reference.predict`."""

from collections import Counter
from pathlib import Path
from unittest import SkipTest

import numpy as np
import pytest
from hypothesis import settings
from hypothesis.database import InMemoryExampleDatabase
from msgspec.structs import replace

import cts
import faults
from cts import strategies as vk
from cts.case import commands as c
from cts.case.contents import flatten
from cts.case.program import Case
from cts.case.resources import Buffer, Image, Memory
from cts.case.subresources import parts
from cts.case.texels import unpack
from cts.drivers.sources import resolve
from cts.errors import UserError
from cts.reference import predict
from cts.strategies.catalogue import SEARCHES
from cts.strategies.invalid import VIOLATIONS
from cts.strategies.search import examples
from cts.suite.device import Device
from cts.suite.layer_device import LayerDevice, SilentDevice
from cts.suite.session import Effort
from tests.devices import RICH


def fill(offset, size, data=0x01020304):
    return Case((c.FillBuffer(0, offset, size, data),), (Memory(8192),), (Buffer(8192),))


@pytest.fixture(scope="module")
def sound():
    with cts.open_device("swiftshader") as device:
        yield device


@pytest.fixture
def faulty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return faults.driver(
        tmp_path / "driver", Path(resolve("swiftshader").manifest), "fill_vector_path_moves_start"
    )


def test_a_script_is_told_of_a_failure_at_once_or_when_its_block_ends(faulty):
    with cts.open_device(faulty) as device:
        device.assert_conforms(fill(0, 6400))
        with pytest.raises(AssertionError, match=r"(?s)shifted range.*dstOffset=4, size=6400.*cts replay"):
            device.assert_conforms(fill(4, 6400))
    with pytest.raises(AssertionError, match="size=6160"), cts.open_device(faulty) as device:
        device.check(fill(4, 6400))
    assert len(list(Path("reports/failing-cases").iterdir())) == 2


@pytest.mark.parametrize(
    ("driver", "reason"), [("radv-navi21", "executes nothing"), ("null", "executes nothing")]
)
def test_a_driver_that_executes_nothing_passes_no_script(driver, reason):
    with cts.open_device(driver) as device, pytest.raises(SkipTest, match=reason):
        device.assert_conforms(fill(0, 4))


def test_a_case_that_cannot_run_skips_and_anything_else_is_refused(sound):
    with pytest.raises(SkipTest, match="deviceAddressCommands"):
        sound.assert_conforms(examples(vk.fill_memory(RICH), "", 1)[0])
    with pytest.raises(TypeError, match="takes a Case"):
        sound.assert_conforms(vk.fill_buffer(RICH))
    with pytest.raises(UserError, match="swiftshadr"), cts.open_device("swiftshadr"):
        pass


@pytest.mark.parametrize(("profile", "least"), [("quick", 0.1), ("nightly", 0.2)])
def test_hypothesis_draws_a_share_of_every_kind_of_search(sound, monkeypatch, profile, least):
    vuid, drawn = "VUID-vkCmdFillBuffer-size-00028", Counter()
    violation = VIOLATIONS[vuid]

    def counted(make):
        def generator(caps, choose):
            drawn[make, choose.drawn] += 1
            return make(caps, choose)

        return generator

    monkeypatch.setitem(VIOLATIONS, vuid, replace(violation, make=counted(violation.make)))
    effort, layered = Effort(profile), sound.session.under_layer
    Device(sound.session, effort, "").search(counted(SEARCHES["fill_buffer"]), 20)
    SilentDevice(layered, effort, "").sample(counted(SEARCHES["update_buffer"]), 3)
    LayerDevice(layered, effort, "").provoke(vuid)
    shares = [
        drawn[make, True] / (drawn[make, True] + drawn[make, False]) for make in {key[0] for key in drawn}
    ]
    assert len(shares) == 3 and least <= min(shares) and max(shares) < 0.5


def test_a_failure_is_tried_first_next_time_until_it_is_fixed(faulty, sound, monkeypatch):
    database = InMemoryExampleDatabase()
    monkeypatch.setattr("cts.suite.device.settings", lambda: settings(database=database))

    def run(session, offset):
        device = Device(session, Effort(), "a test")
        device.in_run = True
        device.search(lambda caps, choose: fill(offset, 6400, choose.below(1 << 16)), 10)
        outcome = device.finish()
        return outcome.status, outcome.cases, [each.occurrences for each in outcome.findings]

    with cts.open_device(faulty) as device:
        assert run(device.session, 0) == ("pass", 10, [])
        # The run that found it gives the same results again, and one that would have missed it finds it.
        assert run(device.session, 4) == run(device.session, 4) == ("fail", 10, [10])
        assert run(device.session, 0) == ("fail", 11, [1])
        assert run(sound.session, 0) == ("pass", 10, [])
    faults.driver(faulty.parent, Path(resolve("swiftshader").manifest))
    (key,) = (key for key, entries in database.data.items() if entries)
    database.save(key, b"\xff not a case")
    with cts.open_device(faulty) as device:
        assert run(device.session, 0) == ("pass", 10, [])
    assert not any(database.data.values())


def test_a_prediction_holds_bytes_and_the_codes_that_are_permitted():
    case = replace(fill(4, 8), buffers=(Buffer(16, 0, 256),))
    (buffer,), (memory,) = predict(case, RICH).buffers, predict(case, RICH).memories
    assert bytes(buffer.low[4:12]) == bytes([4, 3, 2, 1]) * 2 and (buffer.low == buffer.high).all()
    assert bytes(memory.low[256:272]) == bytes(buffer.low) and memory.low.shape == (8192,)
    assert list(buffer.permits(bytes(buffer.low[:15]) + bytes([buffer.low[15] ^ 1]))) == [True] * 15 + [False]

    clear = c.ClearColorImage(0, ("0.5", "-0.001", "1.0", "0.0"), (c.Range(("COLOR",), base_layer=1),))
    case = Case((clear,), images=(Image("R8G8B8A8_SNORM", (3, 2, 1), layers=2),))
    texels = predict(case, RICH).images[0]["COLOR", 0]
    assert (texels.low.shape, texels.components) == ((2, 2, 3, 1, 4), ("R", "G", "B", "A"))
    assert (list(texels.low[1, 0, 0, 0]), list(texels.high[1, 0, 0, 0])) == (
        [63, 0, 127, 0],
        [64, 255, 127, 0],
    )
    # Green is 0 or -1, and nothing between those two codes.
    assert [code for code in range(256) if texels.permits(code)[1, 0, 0, 0, 1]] == [0, 255]
    with pytest.raises(UserError, match="VUID-vkCmdFillBuffer-dstOffset-00025"):
        predict(fill(2, 4), RICH)


def test_a_prediction_permits_what_a_sound_driver_leaves_and_not_what_was_there_before(sound):
    compared = changed = 0
    caps = sound.capabilities
    for case in examples(vk.cases(caps), "", 25) + examples(vk.clear_attachments(caps), "", 40):
        observed, problems = sound.checker.observe(case)
        if problems or any(image.fetched or image.reuses is not None for image in case.images):
            continue
        after, before = predict(case, caps), predict(replace(case, commands=()), caps)
        pairs = [
            (np.frombuffer(flatten(each), np.uint8), new, old)
            for each, new, old in zip(observed.memories, after.memories, before.memories, strict=True)
        ]
        for index, image in enumerate(case.images):
            for part, raw in zip(parts(image), observed.images[index].parts, strict=True):
                codes = unpack(part.layout, np.frombuffer(flatten(raw), np.uint8).reshape(*part.shape, -1))
                pairs.append(
                    (codes, *(each.images[index][part.aspect, part.level] for each in (after, before)))
                )
        assert all(new.permits(actual).all() for actual, new, _ in pairs)
        compared, changed = (
            compared + 1,
            changed + any(not new.permits(old.low).all() for _, new, old in pairs),
        )
    assert compared > 30 and changed > 0.6 * compared
