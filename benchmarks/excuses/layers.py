"""Finds messages that a known issue would let a layer drop or invent, although the real layer does neither.

That is what the catalogue's faults of the layer do, so it covers them, and others of their kind.
"""

from collections.abc import Iterator

from cts.case.observation import Message
from cts.case.program import Case
from cts.strategies.choices import Choices
from cts.strategies.invalid import VIOLATIONS
from cts.verdict.known import KnownIssue
from cts.verdict.layer import LayerChecker
from cts.verdict.layer_messages import LayerResponse, compare_messages


def trials(issue: KnownIssue, checker: LayerChecker, count: int, seed: int) -> Iterator[tuple[Case, bool]]:
    """Each case in which the entry would excuse something, and whether the real layer is right there.

    The cases break each rule that the entry names, or are their valid controls.
    """
    for vuid in issue.vuids:
        if vuid not in VIOLATIONS or VIOLATIONS[vuid].available(checker.capabilities):
            continue
        choose = Choices.seeded(f"{seed} {vuid}")
        for _ in range(count):
            for case in VIOLATIONS[vuid].pair(checker.capabilities, choose):
                if not checker.admit(case) and _would_excuse(issue, checker, case, vuid):
                    real = checker.respond(case)
                    if isinstance(real, LayerResponse):
                        wrong = any((each.kind, each.vuid) == (issue.kind, vuid) for each in real.problems)
                        yield case, not wrong and vuid not in real.hidden


def _would_excuse(issue: KnownIssue, checker: LayerChecker, case: Case, vuid: str) -> bool:
    expected, submitted = checker.expectations(case), checker.mode != "record"
    invented = [Message(vuid, "", True, each.site.path, submitted) for each in expected]
    worst = compare_messages(case, checker.capabilities, expected, invented * (issue.kind == "false_error"))
    return any(each.vuid == vuid and issue.describes(case, each) for each in worst.problems)
