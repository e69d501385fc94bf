"""What triage makes of one fault, and of two at once."""

import contextlib
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from benchmarks.detection.survey import Reached
from benchmarks.detection.tests import Test
from benchmarks.grouping.runs import clean, faulty, run, tests_of, with_entries
from cts.case.files import load, loads
from cts.case.program import Case
from cts.cli import main
from cts.reference.numeric import MISTAKES
from cts.reporting.bugs import Bug, bugs_of
from cts.reporting.results import FAILING, FindingRecord, Results
from cts.reporting.storage import load_case, load_failures, load_results
from cts.spec.formats import FORMATS
from cts.suite.layer_device import checker_of
from cts.suite.session import DriverSession
from cts.triage.investigate import Investigator
from cts.triage.shrink import without
from cts.verdict.checker import problems_in
from cts.verdict.known import KnownIssue
from cts.verdict.known_files import load_known_issues
from cts.verdict.layer import LayerChecker
from cts.verdict.problem import Problem, family
from faults import Fault

ENTRIES = "known.toml"
# Of the cases that show a fault, this many are tried against the other faults' entries.
_TRIED = 30


class Measured(msgspec.Struct, frozen=True):
    fault: str
    findings: int
    # The headline of each bug.
    bugs: list[str]
    # The findings whose case gives another ID, or whose diagnosis cannot be true.
    renamed: list[str] = []
    untrue: list[str] = []
    entries: int = 0
    # With those entries.
    green: bool = False
    keeps_id: bool = False
    # Of the cases that the entries were not made from, how many fail with them, and how many without.
    unseen: tuple[int, int] = (0, 0)


def new_bugs(results: Results, folder: Path, base: str) -> list[Bug]:
    """Without the warnings that the driver draws when it has no fault."""
    return [
        bug
        for bug in bugs_of(results.findings)
        if not bug.lead.known
        and (
            bug.lead.severity == "fail"
            or base == "layer"
            or not clean(base).output.check(load_case(folder, bug.lead))
        )
    ]


def alone(fault: Fault, tests: Sequence[Test], folder: Path, others: Sequence[Case] = ()) -> Measured:
    with contextlib.closing(faulty(folder, [fault])) as session:
        return _alone(fault, session, tests, folder, others)


def _alone(
    fault: Fault, session: DriverSession, tests: Sequence[Test], folder: Path, others: Sequence[Case]
) -> Measured:
    red = folder / "red"
    bugs = new_bugs(run(session, tests, red), red, fault.base)
    findings = [each for bug in bugs for each in bug.findings]
    measured = Measured(fault.name, len(findings), [bug.lead.summary for bug in bugs])
    if not bugs:
        return measured
    mismatches = [(each, load_case(red, each)) for each in findings if each.kind == "mismatch"]
    renamed = [each.id for each, case in mismatches if each.id not in _ids(session, case)]
    untrue = [each.summary for each, case in mismatches if not _may_be_true(fault, session, each, case)]

    file, layer = folder / ENTRIES, ["--layer", session.layer.manifest] if session.layer else []
    driver = session.target.name if layer else session.target.source.manifest or ""
    with contextlib.redirect_stdout(io.StringIO()):
        main(["known", str(red), "-o", str(file), "--driver", driver, *layer])
    if not file.exists():
        return replace(measured, renamed=renamed, untrue=untrue)
    # A run begins with the entries' own cases.
    pinned = tests_of(
        [Reached("pinned", load(Path(each.case)), frozenset()) for each in load_known_issues(file)]
    )
    with contextlib.closing(with_entries(session, file)) as excusing:
        again = run(excusing, [*pinned * (not layer), *tests], folder / "green")
        checked = [(case, problems_in(verdict)) for case, verdict in session.output.check_all(others)]
        with_them, without_them = (
            sum(_fails(each.investigator(each.output), *pair) for pair in checked)
            for each in (excusing, session)
        )
    return replace(
        measured,
        renamed=renamed,
        untrue=untrue,
        unseen=(with_them, without_them),
        entries=len(load_known_issues(file)),
        green=not any(test.status in FAILING for test in again.tests),
        keeps_id={bug.id for bug in bugs if bug.lead.severity == "fail"}
        <= {each.bug for each in again.findings},
    )


def _fails(investigator: Investigator, case: Case, problems: list[Problem]) -> bool:
    return any(each.severity == "fail" for _, _, new in investigator.traced(case, problems) for each in new)


def _ids(session: DriverSession, case: Case) -> Iterator[str]:
    """Those that replaying the case gives."""
    investigator = session.investigator(session.output)
    for problem in investigator.new_problems(case):
        yield investigator.finding(case, replace(problem, draw=None), problem.causes[0]).id


def _may_be_true(fault: Fault, session: DriverSession, finding: FindingRecord, case: Case) -> bool:
    """Judged without the model: from the case, the bytes and the kind of fault."""
    if finding.diagnosis == "nothing_written":
        problem = next(
            each
            for each in session.investigator(session.output).new_problems(case)
            if each.command == finding.command
        )
        idle = without(case, [problem.site.path] if problem.site else [])
        return session.output.observe(case)[0] == clean(fault.base).output.observe(idle)[0]
    if finding.id == finding.bug and family(finding.diagnosis or "") in MISTAKES:
        return fault.kind in ("format", "value")
    return {
        "wrong_image": len(case.images) > 1,
        "wrong_level": any(image.levels > 1 for image in case.images),
        "wrong_layer": any(image.layers * image.extent[2] > 1 for image in case.images),
        "wrong_aspect": any(len(FORMATS[image.format].aspects) > 1 for image in case.images),
    }.get(finding.diagnosis or "", True)


def hidden_by(fault: Fault, folder: Path, entries: Mapping[str, list[KnownIssue]]) -> list[str]:
    """The faults whose entries excuse all the cases that are tried. `alone` has filled the folder."""
    red = folder / "red"
    failing = [each for each in load_results(red).findings if not each.known and each.severity == "fail"]
    lines = [line for each in failing for line in load_failures(red, each)]
    cases = [load_case(red, each) for each in failing]
    cases += [loads(line, fault.name) for line in lines[:: len(lines) // _TRIED + 1]]
    with contextlib.closing(faulty(folder, [fault])) as session:
        usual = session.investigator(checker_of(session, LayerChecker) if session.layer else session.output)
        problems: dict[Case, list[Problem]] = {}

        def shows(case: Case, issues: list[KnownIssue]) -> bool:
            if case not in problems:
                problems[case] = usual.problems(case) or []
            return _fails(Investigator(usual.checker, [*usual.issues, *issues]), case, problems[case])

        return [
            name
            for name, issues in entries.items()
            if name != fault.name and not any(shows(case, issues) for case in cases)
        ]


def together(pair: Sequence[Fault], tests: Sequence[Test], folder: Path) -> list[str]:
    """The headline of each bug."""
    with contextlib.closing(faulty(folder, pair)) as session:
        results = run(session, tests, folder / "red")
    return [bug.lead.summary for bug in new_bugs(results, folder / "red", pair[0].base)]
