"""What is wrong with a run as a whole. No view may look green over one of these."""

from typing import Literal

import msgspec

from cts.reporting.lists import dotted
from cts.reporting.results import Results


class RunError(msgspec.Struct, frozen=True):
    # The name and status under which it joins the tests, in formats that hold nothing else.
    name: str
    status: Literal["Missing", "Crash"]
    title: str
    text: str


def run_errors_of(results: Results) -> list[RunError]:
    run_errors = []
    if not results.complete:
        planned = f" of {results.selection.planned:,}" if results.selection.planned else ""
        text = f"Only {len(results.tests):,}{planned} tests ran. This says nothing about the others."
        run_errors.append(RunError("cts.run.complete", "Missing", "Incomplete run", text))
    # A shard may rightly get no test that its drivers support.
    if not results.shard and not any(test.cases for test in results.tests):
        run_errors.append(RunError("cts.run.tested", "Missing", "Nothing was tested", "No case ran."))
    run_errors += [
        RunError(dotted(f"run::starts[{each.name}]"), "Crash", f"{each.name} does not start", each.reason)
        for each in results.unusable
        if each.broken
    ]
    return run_errors
