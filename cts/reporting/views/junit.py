"""JUnit XML, with a suite for each driver. A test fails here exactly when it is red in results.csv."""

from collections import defaultdict
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from cts.reporting.lists import GREEN, dotted
from cts.reporting.results import FAILING, Results, TestRecord, replay_command
from cts.reporting.terminal import subject_of
from cts.reporting.views.bugs import ShownBug, shown_bugs
from cts.reporting.views.run_errors import run_errors_of
from cts.reporting.views.subjects import is_inconclusive
from cts.reporting.views.words import RANKS, one_line, plain

_MOST_BUGS = 10
_MOST_DETAIL_LINES = 12


def junit_xml(results: Results) -> str:
    root = Element("testsuites", name="cts", time=f"{results.seconds:.3f}")
    bugs = {finding.id: bug for bug in shown_bugs(results) for finding in bug.findings}
    by_driver = defaultdict(list)
    for test in results.tests:
        by_driver[test.driver].append(test)

    if run_errors := run_errors_of(results):
        suite = SubElement(root, "testsuite", name="cts.run", time="0")
        for run_error in run_errors:
            case = _testcase(suite, run_error.name, 0)
            _add(case, "error", run_error.title, run_error.text)
    for name, tests in sorted(by_driver.items()):
        suite = _testsuite(root, results, name, sum(test.seconds for test in tests))
        for test in tests:
            met = {bugs[each].id: bugs[each] for each in test.findings if each in bugs}
            shown = sorted(met.values(), key=lambda bug: RANKS[bug.status])
            _add_result(_testcase(suite, dotted(test.id), test.seconds), results, test, shown)

    counted = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for element in (*root, root):
        for attribute, tag in counted.items():
            element.set(attribute, str(sum(1 for _ in element.iter(tag))))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _testsuite(root: Element, results: Results, name: str, seconds: float) -> Element:
    suite = SubElement(root, "testsuite", name=plain(name), time=f"{seconds:.3f}")
    if results.started:
        suite.set("timestamp", plain(results.started.removesuffix("Z")))
    facts = {"seed": str(results.seed), "profile": results.profile}
    if driver := results.driver(name):
        facts |= {"device": driver.identity.device_name, "build": driver.build}
        facts |= {"layers": ", ".join(driver.layers)} if driver.layers else {}
        facts |= {f"env.{plain(key)}": value for key, value in driver.environment.items()}
    properties = SubElement(suite, "properties")
    for key, value in facts.items():
        SubElement(properties, "property", name=key, value=plain(value))
    return suite


def _testcase(suite: Element, name: str, seconds: float) -> Element:
    """cts.fill.sizes.4-lavapipe is sizes.4-lavapipe of the class cts.fill."""
    parts = name.split(".")
    return SubElement(
        suite, "testcase", classname=".".join(parts[:2]), name=".".join(parts[2:]), time=f"{seconds:.3f}"
    )


def _add_result(case: Element, results: Results, test: TestRecord, bugs: list[ShownBug]) -> None:
    listed = results.lists.status(test.id, test.status)
    blocks = [_describe(results, bug, test) for bug in bugs[:_MOST_BUGS]] + test.errors
    if len(bugs) > _MOST_BUGS:
        blocks.append(f"... and {len(bugs) - _MOST_BUGS} more in report.html")
    text = "\n\n".join(blocks)
    # CI servers group the tests that have one message.
    titles = [f"{bug.title} [{bug.name}]" for bug in bugs if test.status != "error"]
    first = next(iter([*titles, *test.errors]), listed)

    if advice := results.lists.outdated(test.id, test.status):
        _add(case, "failure", advice, text).set("type", listed)
    elif listed not in GREEN:
        _add(case, "error" if test.status == "error" else "failure", first, text).set("type", test.status)
    # JUnit has no expected failure. Like pytest we make it a skip, so that it never counts as a pass.
    elif test.status in FAILING:
        _add(case, "skipped", f"{listed}: {first}", text)
    elif test.status == "known":
        names = sorted({bug.name for bug in bugs if bug.lead.known})
        _add(case, "skipped", f"Known failure to conform: {', '.join(names)}", text)
    elif test.status == "unsupported":
        word = "Inconclusive" if is_inconclusive(test) else "Unsupported"
        _add(case, "skipped", f"{word}: {'; '.join(test.unsupported) or 'no case ran'}")
    elif listed == "KnownFlake":
        _add(case, "skipped", "KnownFlake: it did better than the baseline list expects.")
    elif text:
        SubElement(case, "system-out").text = plain(f"Warning: {text}")


def _add(case: Element, tag: str, message: str, text: str = "") -> Element:
    element = SubElement(case, tag, message=one_line(message))
    element.text = plain(text)
    return element


def _describe(results: Results, bug: ShownBug, test: TestRecord) -> str:
    """With the detail and the case of the finding that this test showed."""
    finding = next(each for each in bug.findings if each.id in test.findings)
    driver = results.driver(finding.driver)
    lines = [*finding.detail[:_MOST_DETAIL_LINES], replay_command(finding, driver, finding.case)]
    return "\n  ".join([f"{bug.title} on {subject_of(finding, driver)}  [{bug.name}]", *lines])
