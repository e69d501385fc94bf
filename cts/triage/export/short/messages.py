"""Listens to the validation layer and judges what it says, for the short form."""

from cts.triage.export.subject import Subject
from cts.triage.export.syntax import call, indent, string
from cts.verdict.finding import Finding
from cts.verdict.layer_ids import NULL_DRIVER_NOISE, ids_of
from cts.verdict.layer_messages import expectations

_CALLBACK = """\
static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
        VkDebugUtilsMessageTypeFlagsEXT types, const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    const char *id = data->pMessageIdName ? data->pMessageIdName : "";
    (void)severity, (void)types, (void)user;
    printf("Layer: %s\\n    %s\\n", id, data->pMessage);"""
_ERROR = "severity >= VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT"


def listener(subject: Subject, finding: Finding | None) -> tuple[str, list[str]]:
    """The callback, and the statements that judge what it has heard.

    Without a finding, the layer must report each rule that is broken, or no error if none is.
    """
    # By name: whether such a message is wanted, and the condition for one to count.
    watched: dict[str, tuple[bool, str]] = {}
    for each in expectations(subject.case, subject.caps, submitted=subject.mode != "record"):
        for vuid in each.required:
            if finding is None or (finding.kind != "false_error" and finding.vuid == vuid):
                enough = [vuid, *(other for other in each.permitted if each.hides(other, vuid))]
                ids = dict.fromkeys(id for rule in enough for id in ids_of(rule))
                watched[vuid] = True, " || ".join(f"strcmp(id, {string(id)}) == 0" for id in ids)
    if finding and finding.kind == "false_error":
        watched[finding.vuid or ""] = False, f"strcmp(id, {string(finding.vuid or '')}) == 0"
    elif not finding and not subject.invalid:
        noise = sorted(NULL_DRIVER_NOISE) if subject.mode == "submit" else []
        watched["Errors"] = (
            False,
            " && ".join([_ERROR, *(f"strcmp(id, {string(id)}) != 0" for id in noise)]),
        )

    body, verdict = [], ["", "int failures = 0;"] * bool(watched)
    for number, (text, (wanted, condition)) in enumerate(watched.items()):
        count = f"reported{number}"
        body.append(f"if ({condition})\n    {count}++;")
        report = string(f"%s: expected {'a' if wanted else 'no'} message, actual %d\n")
        verdict.append(call("printf", [report, string(text), count]) + ";")
        verdict.append(f"failures += {count} {'==' if wanted else '>'} 0;")
    body.append("return VK_FALSE;" if subject.mode == "run" else f"return dropping && {_ERROR};")
    counts = [f"static int {', '.join(f'reported{number}' for number in range(len(watched)))};"] * bool(
        watched
    )
    return "\n".join([*counts, _CALLBACK, indent("\n".join(body)), "}"]), verdict
