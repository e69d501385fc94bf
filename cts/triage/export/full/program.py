"""Puts the parts of a program together."""

from cts.case.contents import PERIOD
from cts.case.describe import describe
from cts.reference.numeric.fixed import PRECISION
from cts.triage.export.full.checks import Tables
from cts.triage.export.full.statements import MARKER, Statements
from cts.triage.export.helpers import default, helpers_for, newer_declarations
from cts.triage.export.subject import Subject
from cts.triage.export.syntax import block_comment, braces, identifiers, indent, string, wrapped

INCLUDES = """\
#define _XOPEN_SOURCE 700
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan.h>"""

_MAIN = """\
int main(int argc, char **argv)
{
    char *rest = "";
    device_index = argc > 1 ? (uint32_t)strtoul(argv[1], &rest, 10) : 0;
    device_named = argc > 1;
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc > 2 || *rest)
        finish(OTHER_ERROR, "usage: %s [index of the physical device]", argv[0]);
    watch_for_crash();
    run_case();
    if (failures)
        finish(BUG_SHOWS, "The bug shows.");
    finish(NO_BUG, "The bug does not show.");
}"""


def _heading(subject: Subject, line: int) -> str:
    caps, layer = subject.caps, subject.caps.layer
    lines = [subject.title, ""]
    lines += [f"Exported on {caps.identity.device_name}, {caps.identity.label}"]
    lines += [f"with {layer.name} {layer.version}, which the loader must be able to find"] if layer else []
    lines += ["", *("    " + line for line in describe(subject.case)), ""]
    lines += [f'The commands are marked "{MARKER}", from line {line} on. The rest prepares and checks.']
    if subject.mode != "run":
        submission = "never submitted" if subject.mode == "record" else "submitted only to the null driver"
        lines += [f"The commands are recorded under the layer, and {submission}."]
    lines += ["", "    cc repro.c -lvulkan -o repro", "    ./repro [index of the physical device]", ""]
    wrong = "a missing or false message" if layer else "a wrong result"
    lines += [
        f"Exit status:   1  the bug shows: {wrong}, a crash, a hang or a lost device",
        "               0  it does not",
        "             125  the device lacks something that the case needs",
        "               2  another Vulkan call failed",
    ]
    return block_comment(lines)


def _setting(name: str, value: object, meaning: str) -> str:
    return default(name, f"{value} /* {meaning} */")


def assemble(
    subject: Subject,
    statements: Statements,
    tables: Tables,
    verdict: list[str],
    *,
    warnings_fail: bool,
) -> str:
    """`verdict` is the statements that follow the traced ones."""
    layer, identity, writer = subject.caps.layer, subject.caps.identity, statements.writer
    body = "\n".join([statements.write(), *verdict])
    code = [
        *tables.definitions(),
        "\n".join(f"static const uint32_t {name}[{len(words)}];" for name, words in writer.shaders.items()),
        f"static void run_case(void)\n{{\n{indent(body)}\n}}",
        _MAIN,
    ]
    switches = {
        "layer": layer is not None,
        "staging": statements.staging,
        "invalid": subject.invalid,
        "synchronization": subject.hazards,
        "null": subject.mode == "submit",
        "dropping": subject.mode != "run",
        "protected": "protectedMemory" in subject.needs.features,
    }
    helpers = helpers_for(
        "\n".join(code), "full", tables.options | {name for name, on in switches.items() if on}
    )
    used = identifiers("\n".join(helpers + code))
    settings = {
        "TIMEOUT_SECONDS": _setting("TIMEOUT_SECONDS", subject.seconds, "A call that takes longer has hung."),
        "WARNINGS_FAIL": _setting(
            "WARNINGS_FAIL", int(warnings_fail), 'Whether a broken "should" is the bug.'
        ),
        "LAYER": f"#define LAYER {string(layer.name if layer else '')}",
        "VENDOR_ID": f"#define VENDOR_ID {identity.vendor_id:#x}\n#define DEVICE_ID {identity.device_id:#x}",
        "PERIOD": f"#define PERIOD {PERIOD}",
        "PRECISION": f"#define PRECISION {PRECISION} /* Of floating-point arithmetic in a conversion. */",
    }
    sections = [
        INCLUDES,
        "\n".join(text for name, text in settings.items() if name in used),
        "\n".join(newer_declarations("\n".join(helpers + code), writer.recent)),
        *helpers,
        *map(wrapped, code),
        *(
            wrapped(f"static const uint32_t {name}[] = {braces(words)};")
            for name, words in writer.shaders.items()
        ),
    ]
    rest = "\n\n" + "\n\n".join(filter(None, sections)) + "\n"
    before = _heading(subject, 0) + rest[: rest.index(f"/* {MARKER}" if MARKER in body else "run_case")]
    return _heading(subject, before.count("\n") + 1) + rest
