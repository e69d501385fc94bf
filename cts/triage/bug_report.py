"""A finding's folder: a Markdown report to paste into a tracker, and the files to attach."""

import re
from collections.abc import Iterator
from pathlib import Path

from cts.case.describe import describe
from cts.case.files import dumps
from cts.case.program import Case
from cts.case.walk import walk
from cts.drivers.plan import plan
from cts.text import save_file, writing
from cts.triage.bug_details import BugDetails, Comparison
from cts.triage.markdown import block, code, prose, table, verbatim
from cts.verdict.finding import Finding
from cts.verdict.layer_ids import is_hazard

REPORT, CASE, PROGRAM = "report.md", "case.json", "repro.c"
PICTURES = ("expected", "actual", "difference")
# GitHub refuses an issue of more than 65,536 characters.
_MOST_CHARACTERS = 64_000
_MOST_CASE_LINES = 80
_SPECIFICATION = re.compile(r"https://docs\.vulkan\.org/[\w/.#-]+", re.ASCII)
_RULES = {
    "mismatch": "A command writes what it is given to the range that it names, and nothing else.",
    "missed_error": "The case breaks this valid-usage rule, so the layer should report it.",
    "false_error": "The case keeps this rule, so the layer should not report it.",
}


def write_report(details: BugDetails, folder: Path, inline: bool = True) -> None:
    """With `inline`, the report holds the C program too, if a tracker would take that much."""
    finding = details.finding
    files = {
        CASE: dumps(finding.case).encode(),
        PROGRAM: details.code.encode() if details.code else None,
        **{f"{name}.png": finding.pictures.get(name) for name in PICTURES},
        REPORT: report_text(details, inline).encode(),
    }
    for name, data in files.items():
        if data is not None:
            save_file(folder / name, data)
        else:
            # An earlier report's file would be taken for this one's.
            with writing(folder / name):
                (folder / name).unlink(missing_ok=True)


def report_text(details: BugDetails, inline: bool = True) -> str:
    sections = _opening, _rule, _case, _result, _comparisons, _reproducer
    text = "\n\n".join(part for section in sections for part in section(details)) + "\n"
    if inline and details.code and len(text) + len(details.code) < _MOST_CHARACTERS:
        text += f"\n<details><summary>{PROGRAM}</summary>\n\n{verbatim(details.code, 'c')}\n\n</details>\n"
    return text


def _opening(details: BugDetails) -> Iterator[str]:
    finding, identity, known = details.finding, details.identity, details.known
    yield f"# {prose(known.summary if known else finding.summary)}"
    if known:
        yield prose(known.reason)
    facts = {
        "Layer": code(finding.layer or ""),
        "Driver": f"{code(identity.label)}, driverVersion {code(identity.driver_version)}",
        "Device": f"{code(identity.device_name)}, {identity.vendor_id:04x}:{identity.device_id:04x}",
        "Vulkan": code(identity.api_version),
        "Command": code(finding.command),
        "Severity": "a warning" if finding.severity == "warn" else "",
        "Formats": ", ".join(map(code, finding.formats)),
        "Repeats": _repeats(details),
    }
    yield "\n".join(f"- **{name}:** {value}" for name, value in facts.items() if value)


def _repeats(details: BugDetails) -> str:
    text = str(details.finding.reproduction or "not tried")
    return text if details.seen_again else f"{text} during the run. It did not show again for this report."


def _rule(details: BugDetails) -> Iterator[str]:
    finding = details.finding
    yield "## The rule"
    rule, link = finding.rule, finding.link
    if (known := details.known) and known.severity == finding.severity:
        rule, link = known.rule or rule, known.link or link
    text = prose(rule or _RULES.get(finding.kind) or _rule_of_crash(finding))
    if _SPECIFICATION.fullmatch(link):
        text += f" See [{prose(link.partition('#')[2] or 'the specification')}]({link})."
    yield text


def _rule_of_crash(finding: Finding) -> str:
    if finding.layer and finding.vuid:
        return "The case breaks this valid-usage rule, so the layer should report it and carry on."
    return "The case breaks no valid-usage rule, so its calls must return and its work must complete."


def _case(details: BugDetails) -> Iterator[str]:
    case = details.finding.case
    lines = describe(case)
    for number, earlier in enumerate(case.preceding, 1):
        lines += ["", f"earlier case {number}:", *(f"  {line}" for line in describe(earlier))]
    if len(lines) > _MOST_CASE_LINES:
        lines[_MOST_CASE_LINES:] = [f"... {CASE} has the rest"]
    yield "## The smallest case"
    yield block(lines)
    # Any other finding of the layer's may break a rule, and then has no plan.
    valid = not details.finding.layer or is_hazard(details.finding.vuid or "")
    if valid and (barriers := _barriers(case)):
        yield "These pipeline barriers order the commands:"
        yield block(barriers[:_MOST_CASE_LINES])
    if details.conditions:
        yield "With one thing varied at a time:"
        yield "\n".join(f"- {prose(phrase)}" for phrase in details.conditions)


def _barriers(case: Case) -> list[str]:
    """Those between steps. A lone command has only the transitions that follow seeding."""
    if case.barriers == "explicit":
        return []
    steps = {site.path: site for site in walk(case)}
    barriers = plan(case, default_family=0).barriers
    return [
        f"before {site.step.name}{' in the secondary' * bool(site.context.secondary)}: {dependency}"
        for path, dependencies in barriers.items()
        if (site := steps.get(path))
        for dependency in dependencies
        if dependency.before
    ]


def _result(details: BugDetails) -> Iterator[str]:
    finding = details.finding
    yield "## Permitted and actual"
    yield block(finding.detail)
    if names := [name for name in PICTURES if name in finding.pictures]:
        yield table([name.capitalize() for name in names], [[f"![{name}]({name}.png)" for name in names]])
        yield "Layers or slices stand side by side. Wrong texels are yellow in the difference."


def _comparisons(details: BugDetails) -> Iterator[str]:
    if not details.comparisons:
        return
    of_layer = details.finding.layer is not None
    yield f"## With each {'layer' if of_layer else 'driver'}"
    yield table(
        ["Over" if of_layer else "Driver", "Version", "The case", f"{PROGRAM} exits"],
        map(_row, details.comparisons),
    )


def _row(comparison: Comparison) -> list[str]:
    result, status = comparison.result, comparison.exit_code
    outcome = result.outcome
    if result.status == "known issue":
        # Our name for it means nothing in another project's tracker.
        problem = result.occurrences[0].problem
        outcome = f"{'fails' if problem.severity == 'fail' else 'warns'}: {result.occurrences[0].symptom}"
    return [
        code(result.name),
        code(result.version),
        prose(outcome),
        "not run" if status is None else str(status),
    ]


def _reproducer(details: BugDetails) -> Iterator[str]:
    of_layer = details.finding.layer is not None
    yield "## To reproduce"
    if details.code:
        needs = (
            "the Vulkan headers, the loader and the layer" if of_layer else "the Vulkan headers and loader"
        )
        yield (
            f"[{PROGRAM}]({PROGRAM}) needs only {needs}. It checks the result itself, and exits 1 "
            "when the bug shows, 0 when it does not, and 125 on a device that lacks what it needs."
        )
        setting = (
            "VK_LAYER_PATH=FOLDER_OF_THE_LAYER_MANIFEST" if of_layer else "VK_DRIVER_FILES=MANIFEST.json"
        )
        yield verbatim(f"cc {PROGRAM} -lvulkan -o repro\n{setting} ./repro", "sh")
        if any(each.result.target and each.result.target.source.null for each in details.comparisons):
            yield "It was made for the null driver, which is the mock ICD of Vulkan-Tools."
    if details.code_note:
        yield prose(details.code_note)
    if details.code_problem:
        lack = "was not run for this report" if details.code else "could not be made"
        yield f"The C program {lack}: {code(details.code_problem)}"
    option = "--layer" if of_layer else "--driver"
    reproduction = details.finding.reproduction
    repeat = " --repeat 20" * bool(reproduction and reproduction.status == "flaky")
    command = f"cts replay {CASE} {option} MANIFEST.json{repeat}"
    yield f"With `cts`, which found this, and [{CASE}]({CASE}): `{command}`"
