"""Puts the short form together: the calls under test come first, then the helpers, then `main`."""

import re

from cts.case.describe import describe
from cts.case.program import Case
from cts.drivers.tracing import events as e
from cts.triage.export.helpers import default, helpers_for, newer_declarations
from cts.triage.export.short.messages import listener
from cts.triage.export.short.statements import Statements
from cts.triage.export.subject import NeedsFullForm, Subject, render_passes
from cts.triage.export.syntax import block_comment, call, identifiers, indent, renamed, wrapped
from cts.verdict.finding import Finding

_MOST_DESCRIBED = 8
# Each header, with the names for which it is included.
_HEADERS = {
    "signal.h": {"signal"},
    "stdio.h": {"printf", "snprintf"},
    "stdlib.h": {"_Exit"},
    "string.h": {"memcpy", "memset", "strcmp"},
    "unistd.h": {"alarm"},
    "vulkan/vulkan.h": {"VkDevice"},
}
_SIGNALS = """\
const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGALRM};
for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
    signal(signals[i], on_signal);"""
_USAGE = "cc repro.c -lvulkan && ./a.out [device index]  # exits 1 if the bug shows, 0 if not, 125 if unable"
_SHORTER_NAMES = {
    "host_bytes0": "mapped",
    "device_queue_info0": "queue_info",
    "command_buffer0": "cmd",
    "command_pool0": "pool",
    "host_buffer0": "staging",
}


def most_lines(case: Case) -> int:
    beside_an_image = case.images and len(case.images) + len(case.buffers) > 1
    return 200 if beside_an_image or render_passes(case) else 150


def short_program(
    subject: Subject, events: list[e.Event], finding: Finding | None, limited: bool = True
) -> str:
    """While it is too long, it loses the description, then the extras, and then its blank lines."""
    most = most_lines(subject.case)
    for extras, tight in (True, False), (False, False), (False, True):
        code = _code(subject, events, finding, extras, tight)
        for described in True, False:
            text = f"{_heading(subject, described)}\n{code}"
            if (length := text.count("\n")) <= most or not limited:
                return text
    raise NeedsFullForm(f"the short form would take {length} lines, and the limit is {most}")


def _heading(subject: Subject, described: bool) -> str:
    identity, layer = subject.caps.identity, subject.caps.layer
    seen = f"Exported on {identity.device_name}, {identity.label}"
    lines = [subject.title, seen + (f", with validation layer {layer.version}" if layer else "")]
    if described and len(description := describe(subject.case)) <= _MOST_DESCRIBED:
        lines += [f"    {line}" for line in description]
    lines += [_USAGE]
    return block_comment(lines)


def _code(subject: Subject, events: list[e.Event], finding: Finding | None, extras: bool, tight: bool) -> str:
    """The `extras` are WARNINGS_FAIL, and catching crashes and hangs where the finding is neither."""
    layer, warned = subject.caps.layer, finding is not None and finding.severity == "warn"
    watchdog = extras or (finding is not None and finding.kind in ("crash", "timeout"))
    if tight and layer:
        events = [each for each in events if type(each) is not e.Scrub]
    statements = Statements(subject, events, watchdog, None if extras and not warned else warned)
    callback, verdict = listener(subject, finding) if layer else ("", [])
    tested, lines = _under_test(statements)
    lines = "\n".join([*[_SIGNALS] * watchdog, *lines, *verdict]).split("\n")
    if tight:
        bare = [line for line in lines if re.fullmatch(r"\w+ \*?\w+(\[\d+\])?;", line)]
        lines = [" ".join(bare), *(line for line in lines if line and line not in bare)]
    if "failures" in identifiers("\n".join(lines)):
        lines.append('EXIT(failures > 0, "The bug %s.\\n", failures ? "shows" : "does not show");')
    else:
        lines.append('EXIT(0, "The bug does not show.\\n");')
    main = "int main(int argc, char **argv) {\n" + indent("\n".join(lines)) + "\n}"
    shaders = [
        f"static const uint32_t {name}[] = {{{', '.join(words)}}};"
        for name, words in statements.writer.shaders.items()
    ]
    own = [tested, *shaders, callback, main]
    names = _shorter_names("\n".join(own))
    tested, *rest = (wrapped(renamed(each, names)) for each in own)

    options = ["chained"] * statements.chained + ["tight"] * (tight and not subject.reads_images)
    first = helpers_for(tested, "short", options)
    later = [each for each in helpers_for("\n".join(rest), "short", options) if each not in first]
    body = "\n\n".join(filter(None, [*first, tested, *later, *rest]))
    used = identifiers(body)
    settings = {"TIMEOUT_SECONDS": subject.seconds, "WARNINGS_FAIL": 0}
    top = [f"#include <{header}>" for header, names in _HEADERS.items() if names & used]
    top += [default(name, value) for name, value in settings.items() if name in used]
    return "\n".join([*top, *newer_declarations(body, statements.writer.recent), "", body, ""])


def _under_test(statements: Statements) -> tuple[str, list[str]]:
    """A function with the calls under test, and the lines of `main`, which calls it.

    The calls stay in `main` if they share more than handles with it.
    """
    span = statements.tested
    before, inside, after = (
        statements.lines[: span.start],
        statements.lines[span],
        statements.lines[span.stop :],
    )
    if not inside:
        return "", statements.lines
    earlier, within, later = (identifiers("\n".join(each)) for each in (before, inside, after))
    parameters = [name for name in statements.types if name in earlier & within]
    parameters.sort(key=lambda name: statements.types[name] != "VkCommandBuffer")
    if _declared(inside) & later or _declared(before) & within - set(parameters):
        return "", [*before, "/* UNDER TEST */", *inside, *after]
    heading = call("static void under_test", [f"{statements.types[name]} {name}" for name in parameters])
    function = f"{heading} {{\n" + indent("\n".join(inside)) + "\n}"
    return function, [*before, call("under_test", parameters) + ";", *after]


def _declared(lines: list[str]) -> set[str]:
    found = set(re.findall(r"^\w+ \*?(\w+)(?:\[\d*\])?(?:;| =)", "\n".join(lines), re.MULTILINE))
    return found | {"family", "gpu"} if "VkApplicationInfo" in identifiers("\n".join(lines)) else found


def _shorter_names(code: str) -> dict[str, str]:
    """A variable that is the only one of its kind needs no number."""
    used = identifiers(code)
    alone = [name for name in used if re.fullmatch(r"[a-z_]+0", name) and name[:-1] + "1" not in used]
    names = {name: _SHORTER_NAMES.get(name, name[:-1]) for name in alone}
    return {name: shorter for name, shorter in names.items() if shorter not in used}
