"""Cases that have failed before. They run ahead of everything else."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from cts.case.files import load
from cts.case.program import Case
from cts.reference.admission import admit
from cts.suite.device import Device

pytestmark = [pytest.mark.output, pytest.mark.first]


@pytest.mark.weight(1.5)
def test_known_issues_still_show(device: Device) -> None:
    """Each is confirmed in a fresh process, or else reported as fixed."""
    with device.session.investigator(device.checker).in_new_process() as fresh:
        if not fresh.issues:
            device.lacks("no known issue applies to this driver")
        for issue in fresh.issues:
            case = load(Path(issue.case))
            problems = fresh.problems(case)
            if problems is None:
                device.lacks(f"the pinned case of {issue.id} cannot run here")
                continue
            device.record(case, problems)
            if finding := fresh.confirm(issue, case, problems):
                device.collector.note(replace(finding, occurrences=0))
            elif not problems and (issue.kind == "crash" or not device.session.target.simulated):
                device.outcome.fixed.append(issue.id)


def test_regressions_stay_fixed(device: Device, pinned_cases: list[tuple[str, Case]]) -> None:
    # One that breaks a rule is for the validation tests.
    cases = [case for _, case in pinned_cases if not admit(case, device.capabilities, run=False).broken]
    if not cases:
        device.lacks("no case is pinned")
    for case in cases:
        device.check(case)
        # Alone, as it was when it failed.
        device.flush()
