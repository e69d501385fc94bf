"""Writes what the validation layer must and may say as C, after cts.verdict.layer_messages."""

from collections.abc import Iterable

from cts.case.program import Secondary
from cts.case.walk import walk
from cts.reference.rules import RULES
from cts.spec.commands import RETIRED
from cts.triage.export.full.statements import SUBMISSION, path_name
from cts.triage.export.subject import Subject
from cts.triage.export.syntax import braces, call, string
from cts.verdict.layer_ids import ids_of
from cts.verdict.layer_messages import expectations


def _names(texts: Iterable[str]) -> str:
    return "(const char *[])" + braces([*map(string, dict.fromkeys(texts)), "NULL"])


def _ids(vuids: Iterable[str]) -> list[str]:
    return [id for vuid in vuids for id in ids_of(vuid)]


def verdict(subject: Subject) -> list[str]:
    expected = expectations(subject.case, subject.caps, submitted=subject.mode != "record")
    # vkCmdExecuteCommands and vkQueueSubmit speak for the commands inside them.
    blocks = {
        path_name(site.path): site.path for site in walk(subject.case) if isinstance(site.step, Secondary)
    }
    if subject.mode != "record":
        blocks[SUBMISSION] = ()

    lines = ["", 'stage = "judging the messages";']
    for each in expected:
        own, path = path_name(each.site.path), each.site.path
        places = [own, *(name for name, block in blocks.items() if path[: len(block)] == block)]
        for vuid in each.required:
            enough = [vuid, *(other for other in each.permitted if each.hides(other, vuid))]
            lines.append(call("expect_message", [_names(places), _names(_ids(enough))]) + ";")
        arguments = [string(own), _names([*_ids(each.permitted), *RETIRED]), "NULL"]
        # A remark without a VUID cannot be held against a command that does break something.
        if each.permitted:
            arguments[2] = _names(["VUID-"])
        lines.append(call("expect_no_other_message", arguments) + ";")

    # A block also draws messages about the program's own calls, which are not about the commands.
    owners = _names(sorted({f"VUID-{vuid.split('-')[1]}-" for vuid in RULES}))
    for name, block in blocks.items():
        if inside := [each for each in expected if each.site.path[: len(block)] == block]:
            permitted = _ids(vuid for each in inside for vuid in each.permitted)
            lines.append(
                call("expect_no_other_message", [string(name), _names([*permitted, *RETIRED]), owners]) + ";"
            )
    return lines
