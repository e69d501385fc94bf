"""Whether an earlier run's finding shows on another driver or layer."""

from contextlib import ExitStack

from cts.drivers.process import DriverProcess
from cts.errors import UserError
from cts.verdict.finding import Finding
from cts.verdict.layer import checker_for

_FLAKY_RUNS = 16


def still_shows(finding: Finding, process: DriverProcess) -> bool | None:
    """None if its case does not settle that. A layer's finding needs a process with a layer."""
    flaky = finding.reproduction is not None and finding.reproduction.status == "flaky"
    try:
        with ExitStack() as stack:
            checker = checker_for(finding.case, finding.driver, process)
            if checker.process is not process:
                stack.enter_context(checker.process)
            for _ in range(_FLAKY_RUNS if flaky else 1):
                verdict = checker.check(finding.case)
                if not isinstance(verdict, list):
                    return None
                signs = {(each.command, each.kind, each.severity, each.vuid) for each in verdict}
                if (finding.command, finding.kind, finding.severity, finding.vuid) in signs:
                    return True
                # The driver may have died before the bug could show.
                if any(each.kind in ("crash", "timeout", "device_lost") for each in verdict):
                    return None
    except UserError:
        return None
    # A flaky case that passes proves nothing, and neither does a result that was not compared.
    return None if flaky or (process.simulated and not finding.layer and finding.kind != "crash") else False
