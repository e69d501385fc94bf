"""One bug is one finding, with an ID that holds, and no finding is dropped for not repeating."""

from contextlib import closing
from functools import partial

import pytest

from cts.case import files
from cts.case.commands import UpdateBuffer
from cts.drivers.discovery import find_targets
from cts.strategies.catalogue import SEARCHES
from cts.strategies.image_clears import sweeps
from cts.suite import test_buffers as buffers
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort
from cts.verdict.known_files import known_issues
from tests.triage.support import cts, faulty, fill, findings_of, on_buffer, saved, shipped

SNORM = ("R8_SNORM", "R8G8_SNORM", "R8G8B8A8_SNORM", "R16_SNORM", "R16G16B16A16_SNORM")


def edges(device, formats):
    for format in formats:
        device.sweep(partial(sweeps.image_edges, format))


def searching(device, name, count):
    device.search(SEARCHES[name], count)


def checking(device, cases):
    for case in cases:
        device.check(case)


def test_one_fault_across_formats_is_one_finding(tmp_path):
    (finding,) = findings_of(edges, faulty(tmp_path, "snorm_not_clamped_below"), (*SNORM, "R8_UNORM"))
    assert set(finding.formats) == set(SNORM)


def test_two_faults_in_one_test_stay_two(tmp_path):
    pair = "fill_vector_path_moves_start", "fill_flushes_denormal"
    found = findings_of(
        buffers.test_any_range_and_data_in_any_setting, faulty(tmp_path, *pair), "fill_buffer"
    )
    assert len(found) == 2, [each.summary for each in found]
    alone = faulty(tmp_path / "alone", pair[0])
    assert sorted(cts("replay", saved(tmp_path, each.case), "--driver", alone) for each in found) == [0, 1]


@pytest.mark.parametrize(
    ("fault", "search", "count"),
    [
        ("wrong_fill", "fill_buffer", 100),
        ("fill_vector_path_moves_start", "fill_buffer", 600),
        ("color_remaining_levels_one_short", "clear_color_image", 300),
    ],
)
def test_ids_do_not_depend_on_the_seed(tmp_path, fault, search, count):
    driver = faulty(tmp_path, fault)
    # An unwritten texel can be nearly right by chance, which is a warning of its own.
    ids = [
        [
            each.id
            for each in findings_of(searching, driver, search, count, seed=seed)
            if each.severity == "fail"
        ]
        for seed in (1, 2, 3)
    ]
    assert len(ids[0]) == 1
    assert ids == [ids[0]] * 3


def test_a_flaky_fault_is_marked_and_can_be_replayed(tmp_path):
    driver = faulty(tmp_path, "flaky")
    (finding,) = findings_of(searching, driver, "fill_buffer", 40)
    assert finding.reproduction.status == "flaky"
    assert 0 < finding.reproduction.shown < finding.reproduction.runs
    assert cts("replay", saved(tmp_path, finding.case), "--driver", driver, "--repeat", 4) == 1


def test_a_fault_that_needs_an_earlier_case_carries_that_case(tmp_path):
    driver = faulty(tmp_path, "dependent")
    update = on_buffer(UpdateBuffer(buffer=0, offset=0, size=8, data=1))
    (finding,) = findings_of(checking, driver, [update, *(on_buffer(fill(size=size)) for size in (4, 8, 12))])
    assert finding.reproduction.status == "dependent"
    assert finding.case.preceding == (update,)

    assert (
        cts("reduce", saved(tmp_path, finding.case), "-o", tmp_path / "small.json", "--driver", driver) == 0
    )
    assert len(files.load(tmp_path / "small.json").preceding) == 1
    assert cts("replay", tmp_path / "small.json", "--driver", driver) == 1


def test_two_wrong_conversions_in_one_test_stay_two(tmp_path):
    driver = faulty(tmp_path, "snorm_not_clamped_below")
    with closing(DriverSession(find_targets([str(driver)])[0][0], None, [])) as session:
        device = Device(session, Effort(), "both")
        edges(device, ("R8_SNORM", "R16G16B16A16_SFLOAT"))
        found = [each for each in device.finish().findings if each.severity == "fail"]
    assert {each.diagnosis: each.formats for each in found} == {
        "sign_dropped": ("R8_SNORM",),
        "overflow_to_nan": ("R16G16B16A16_SFLOAT",),
    }


def test_a_test_that_is_spared_a_known_crash_does_not_pass():
    case = files.load(shipped("swiftshader-null-depth-stencil-crash"))
    with closing(DriverSession(find_targets(["swiftshader"])[0][0], None, known_issues())) as session:
        for name in "dies", "is spared":
            device = Device(session, Effort(), name)
            device.check(case)
            outcome = device.finish()
            assert outcome.status == "known"
    assert [(each.kind, each.occurrences) for each in outcome.findings] == [("crash", 0)]
