"""Reads known-issue files: the ones that ship with the package, and users' own."""

import re
import tomllib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

import cts
from cts.case.commands import COMMANDS
from cts.case.facts import FACTS
from cts.case.files import load
from cts.errors import UserError
from cts.text import read_text
from cts.verdict.known import SPECIFICS, KnownIssue, Strict, Subject
from cts.verdict.layer_symptoms import LAYER_SYMPTOMS
from cts.verdict.problem import SYMPTOMS

FORMAT = 1
SHIPPED = Path(cts.__file__).parent / "known_issues"
_MOST_BYTES = 4 << 20
_COMMAND_NAMES = {str(command.__struct_config__.tag) for command in COMMANDS}
_COMMAND_NAMES |= {"vkCmdBeginRenderPass", "vkCmdBeginRendering"}


class KnownIssueFile(Strict, frozen=True, kw_only=True):
    format: int
    issue: list[KnownIssue] = []


def known_issues(extra: Sequence[Path] = ()) -> list[KnownIssue]:
    """The shipped ones, then those of `extra`."""
    origins: dict[str, Path] = {}
    issues = []
    for path in dict.fromkeys(path.resolve() for path in (*sorted(SHIPPED.glob("*.toml")), *extra)):
        for issue in load_known_issues(path):
            if issue.id in origins:
                raise UserError(f"{path}: the id {issue.id!r} is already used in {origins[issue.id]}.")
            origins[issue.id] = path
            issues.append(issue)
    return issues


def load_known_issues(path: Path) -> list[KnownIssue]:
    """Each comes back with the full path of its pinned case, which has been checked to load."""
    text = read_text(path, "known-issue file", _MOST_BYTES)

    def refuse(entry: int | None, key: str, why: str) -> UserError:
        return UserError(f"{path}, line {_line(text, entry, key)}, key `{key}`: {why}")

    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        source = "".join(text.split("\n")[int(number[1]) - 1 :][:1]).strip()[:80] if number else ""
        raise UserError(f"{path} is not valid TOML: {error}" + f": {source}" * bool(source)) from None
    except (RecursionError, ValueError):
        raise UserError(f"{path} has values that are nested too deeply or are too long.") from None
    version = table.get("format")
    if type(version) is not int or version != FORMAT:
        newer = isinstance(version, int) and version > FORMAT
        raise refuse(None, "format", f"format {version} needs a newer cts" if newer else f"must be {FORMAT}")
    try:
        issues = msgspec.convert(table, KnownIssueFile).issue
    except msgspec.ValidationError as error:
        why, _, place = str(error).partition(" - at ")
        entry = re.match(r"`\$\.issue\[(\d+)\]", place)
        key = (re.findall(r"field `(.*)`", why) or re.findall(r"\.(\w+)", place) or ["issue"])[-1]
        raise refuse(int(entry[1]) if entry else None, key, why) from None

    for position, issue in enumerate(issues):
        for key, why in _mistakes(issue):
            raise refuse(position, key, why)
        issues[position] = replace(issue, case=str(path.parent / issue.case))
        try:
            load(path.parent / issue.case)
        except UserError as error:
            raise refuse(position, "case", str(error)) from None
    return issues


def _mistakes(issue: KnownIssue) -> Iterator[tuple[str, str]]:
    for subject in issue.affects:
        if replace(subject, min_version=None, max_version=None) in (Subject(), Subject(device_name="")):
            yield "affects", "name the driver or layer, with driver_id, vendor_id, device_name or layer"
    for command in sorted(set(issue.commands) - _COMMAND_NAMES):
        yield "commands", f"{command!r} is not one of {', '.join(sorted(_COMMAND_NAMES))}"
    if issue.kind == "mismatch":
        if not issue.symptoms:
            yield "symptoms", "a mismatch must say what the driver writes"
        yield from _unknown(issue, SYMPTOMS)
    if issue.kind in ("missed_error", "false_error"):
        if not issue.vuids:
            yield "vuids", "an issue about a layer's messages must name its rules"
        yield from _unknown(issue, LAYER_SYMPTOMS)
    for name in sorted(set(issue.when) - set(FACTS) - set(SPECIFICS)):
        yield name, f"there is no such fact. The facts are {', '.join(sorted([*FACTS, *SPECIFICS]))}"


def _unknown(issue: KnownIssue, symptoms: Collection[str]) -> Iterator[tuple[str, str]]:
    for symptom in sorted(set(issue.symptoms) - set(symptoms)):
        yield "symptoms", f"{symptom!r} is not one of {', '.join(symptoms)}"


def _line(text: str, entry: int | None, key: str) -> int:
    """Where the key stands in the given [[issue]], or else where that entry begins."""
    lines = text.split("\n")
    starts = [number for number, line in enumerate(lines) if re.match(r"\s*\[\[\s*issue\s*\]\]", line)]
    first, last = 0, len(lines)
    if entry is not None and entry < len(starts):
        first, last = [*starts, len(lines)][entry : entry + 2]
    assignment = re.compile(rf"""(^|[{{,.])\s*["']?{re.escape(key)}["']?\s*[=\].]""")
    return next((number for number in range(first, last) if assignment.search(lines[number])), first) + 1
