"""A sample of `python -m benchmarks.grouping`, and one bug's ID through the commands."""

import shutil
from contextlib import closing

import pytest

from benchmarks.detection.survey import Reached
from benchmarks.grouping import measure, runs
from cts.case.commands import CopyBuffer, CopyBuffer2, Region
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.reporting.bugs import bugs_of
from cts.verdict.known_files import load_known_issues
from faults import CATALOGUE
from tests.triage.support import cts, fill, on_buffer

FAULTS = {fault.name: fault for fault in CATALOGUE}
SHIFTED = fill(20, 8192)


def checks(*cases):
    return runs.tests_of([Reached("cases", case, frozenset()) for case in cases])


def bound(memory):
    return Case((fill(4, 4),), (Memory(memory),), (Buffer(16, offset=256),))


def after_a_fill(command):
    return on_buffer(fill(), command, synchronization2=True)


@pytest.mark.parametrize(
    ("fault", "cases"),
    [
        ("fill_inline_binds_twice", [bound(272), bound(1024)]),
        (
            "copy_touching_itself_loses_byte",
            [on_buffer(each(0, 0, (Region(0, 8, 8),))) for each in (CopyBuffer, CopyBuffer2)],
        ),
        (
            "clear_stage_misses_fills",
            [after_a_fill(fill(data=7)), after_a_fill(CopyBuffer(0, 0, (Region(0, 32, 8),)))],
        ),
    ],
    ids=["symptoms", "commands", "programs"],
)
def test_one_fault_is_one_bug_and_one_entry_makes_the_run_green(tmp_path, fault, cases):
    measured = measure.alone(FAULTS[fault], checks(*cases), tmp_path)
    assert measured.findings > 1
    assert (len(measured.bugs), measured.entries, measured.green, measured.keeps_id) == (1, 1, True, True)
    assert not measured.renamed and not measured.untrue


def test_an_entry_asks_for_what_every_failing_case_had(tmp_path):
    cases = [on_buffer(CopyBuffer(0, 0, (Region(0, size, size),))) for size in range(2, 10)]
    assert measure.alone(FAULTS["copy_touching_itself_loses_byte"], checks(*cases), tmp_path).green
    (entry,) = load_known_issues(tmp_path / measure.ENTRIES)
    assert entry.when["same_buffer"] == [True] and "reaches_end" not in entry.when


@pytest.fixture(scope="module")
def red(tmp_path_factory):
    """A run with two faults of one command, and a copy that carries what the first did wrong."""
    folder = tmp_path_factory.mktemp("two")
    pair = [FAULTS["fill_vector_path_moves_start"], FAULTS["fill_flushes_denormal"]]
    carried = SHIFTED, CopyBuffer(0, 0, (Region(16, 16384, 64),))
    tests = checks(*(on_buffer(*each, size=32768) for each in ([SHIFTED], carried, [fill(0, 1024, data=1)])))
    with closing(runs.faulty(folder, pair)) as session:
        first, second = bugs_of(runs.run(session, tests, folder / "red").findings)
        yield folder, session, tests, *sorted((first, second), key=lambda bug: bug.lead.diagnosis)


def test_a_bug_keeps_its_id_through_replay_and_reduce(red, tmp_path, capsys):
    folder, session, _, bug, _ = red
    driver = "--driver", session.target.source.manifest
    # Outside the run's folder, nothing but the case can tell the ID.
    case, small = shutil.copy(folder / "red" / bug.lead.case, tmp_path / "case.json"), tmp_path / "small.json"
    for command in ("reduce", case, "-o", small), ("replay", small):
        cts(*command, *driver)
        assert f"[{bug.id}]" in capsys.readouterr().out


def test_an_entry_keeps_the_id_and_lets_the_other_fault_through(red, tmp_path):
    folder, session, tests, known, other = red
    file = tmp_path / "known.toml"
    assert cts("known", folder / "red", known.id, "-o", file, "--driver", session.target.source.manifest) == 0
    (entry,) = load_known_issues(file)
    assert entry.id.endswith(known.id)
    assert all(f"{name} is" in " ".join(entry.reason.split()) for name in entry.when)
    with closing(runs.with_entries(session, file)) as excusing:
        again = bugs_of(runs.run(excusing, tests, tmp_path / "again").findings)
    assert {bug.id: bug.lead.known for bug in again} == {known.id: entry.id, other.id: None}
