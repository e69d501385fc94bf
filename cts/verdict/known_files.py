"""Reads known-issue files: the ones that ship with the package, and users' own."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import msgspec
from msgspec.structs import replace

from cts.case.files import load
from cts.errors import UserError, did_you_mean, warn
from cts.spec.enums import DRIVER_ID
from cts.text import read_text
from cts.verdict.known import Affected, Condition, KnownIssue, Strict
from cts.verdict.known_checks import Remark, mistakes, never_matching
from cts.verdict.known_values import COMMANDS, DRIVER_IDS, OF_FACT, VUIDS, Values, number_in

FORMAT = 1
SHIPPED = Path(__file__).parents[1] / "known_issues"
_MOST_BYTES = 4 << 20
# TOML's words for msgspec's.
_TYPES = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list in [ ]",
    "object": "a table of keys and values",
}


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
    table = _parse(path, text)

    def placed(entry: int | None, remark: Remark) -> str:
        return f"{path}, line {_line(text, entry, remark)}, key `{remark.key}`: {remark.text}"

    version = table.get("format")
    if type(version) is not int or version != FORMAT:
        newer = isinstance(version, int) and version > FORMAT
        why = (
            f"format {version} needs a newer cts."
            if newer
            else f"the file must start with format = {FORMAT}."
        )
        raise UserError(placed(None, Remark("format", why)))
    if isinstance(table.get("issue"), dict):
        raise UserError(
            placed(None, Remark("issue", "each entry starts with [[issue]], in double brackets."))
        )
    for position, entry in enumerate(_listed(table.get("issue", []))):
        if isinstance(entry, dict) and (remark := _respell(entry)):
            raise UserError(placed(position, remark))
    try:
        issues = msgspec.convert(table, KnownIssueFile).issue
    except msgspec.ValidationError as error:
        index = re.search(r" - at `\$\.issue\[(\d+)\]", str(error))
        raise UserError(placed(int(index[1]) if index else None, _explain(error))) from None

    for position, issue in enumerate(issues):
        for remark in mistakes(issue):
            raise UserError(placed(position, remark))
        issues[position] = replace(issue, case=str(path.parent / issue.case))
        try:
            case = load(path.parent / issue.case)
        except UserError as error:
            raise UserError(placed(position, Remark("case", str(error)))) from None
        for remark in never_matching(issue, case):
            warn(placed(position, remark))
    return issues


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        source = "".join(text.split("\n")[int(number[1]) - 1 :][:1]).strip()[:80] if number else ""
        raise UserError(f"{path} is not valid TOML: {error}" + f": {source}" * bool(source)) from None
    except (RecursionError, ValueError):
        raise UserError(f"{path} has values that are nested too deeply or are too long.") from None


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _respell(entry: dict[str, Any]) -> Remark | None:
    """Turns what people paste into what a run reports. Returns what is wrong with a condition, if any is."""
    for key, values in ("affects", None), ("symptoms", None), ("commands", COMMANDS), ("vuids", VUIDS):
        if key in entry:
            entry[key] = _read(entry[key], values)
    for subject in entry.get("affects", []):
        if isinstance(subject, dict):
            _respell_subject(subject)
    when = entry.get("when")
    for name, given in when.items() if isinstance(when, dict) else ():
        if isinstance(given, dict):
            condition: object = {bound: _number(value) for bound, value in given.items()}
        else:
            condition = _read(given, OF_FACT.get(name))
        try:
            entry["when"][name] = msgspec.to_builtins(msgspec.convert(condition, Condition))
        except msgspec.ValidationError:
            return Remark(name, 'write a list of values, such as ["a", "b"], or { min = 1, max = 9 }.')
    return None


def _respell_subject(subject: dict[str, Any]) -> None:
    for key in subject.keys() & {"vendor_id", "device_id"}:
        # Only with 0x: "1002" is as likely to be lspci's hexadecimal as it is to be decimal.
        if str(subject[key]).strip().lower().startswith("0x"):
            subject[key] = _number(subject[key])
    if isinstance(driver := _number(subject.get("driver_id")), int):
        subject["driver_id"] = DRIVER_ID.name(driver)
    elif isinstance(driver, str):
        subject["driver_id"] = DRIVER_IDS.read(driver)[0]


def _read(given: Any, values: Values | None) -> list[Any]:
    """A single value stands for a list of one."""
    return [
        each
        for item in _listed(given)
        for each in (values.read(item) if values and isinstance(item, str | int | float) else [item])
    ]


def _number(given: Any) -> Any:
    number = number_in(given) if isinstance(given, str) else None
    return given if number is None else number


def _explain(error: msgspec.ValidationError) -> Remark:
    why, _, place = str(error).partition(" - at `")
    key = ["issue", *re.findall(r"\.(\w+)", place)][-1]
    struct = Affected if ".affects[" in place else KnownIssue if place else KnownIssueFile
    types = {field.name: field.type for field in msgspec.structs.fields(struct)}
    if unknown := re.search(r"unknown field `(.*)`", why):
        near = did_you_mean(unknown[1], types) or f" The keys here are {', '.join(types)}."
        belongs = " A fact belongs under `when`." if unknown[1] in OF_FACT else ""
        return Remark(unknown[1], f"there is no such key.{belongs or near}")
    if missing := re.search(r"missing required field `(.*)`", why):
        return Remark(missing[1], "this key is missing from the entry.")
    if invalid := re.match(r"Invalid enum value '?(.*?)'?$", why):
        return Remark(
            key, f"{invalid[1]!r:.100} is not allowed.{Values(get_args(types[key])).hint(invalid[1])}"
        )
    if key in ("min_version", "max_version", "confirmed"):
        return Remark(key, 'write a version as numbers and dots in quotes, such as "25.1".')
    if key in ("vendor_id", "device_id"):
        return Remark(key, "write a number, such as 0x1002.")
    if "regex" in why:
        return Remark(key, "write a name of letters, digits, dots and dashes, such as my-driver-1.")
    if "length" in why:
        return Remark(key, "the list is empty.")
    wanted = re.match(r"Expected `(\w+)", why)
    subject = "each item" if place.endswith("]`") else "the value"
    return Remark(key, f"{subject} must be {_TYPES.get(wanted[1], wanted[1])}." if wanted else why)


def _line(text: str, entry: int | None, remark: Remark) -> int:
    """Where the value stands in the given [[issue]], or else its key, or else where that entry begins."""
    lines = ["" if line.lstrip().startswith("#") else line for line in text.split("\n")]
    starts = [number for number, line in enumerate(lines) if re.match(r"\s*\[\[\s*issue\s*\]\]", line)]
    first, last = 0, len(lines)
    if entry is not None and entry < len(starts):
        first, last = [*starts, len(lines)][entry : entry + 2]
    assignment = re.compile(rf"""(^|[{{\[,.])\s*["']?{re.escape(remark.key)}["']?\s*[=\].]""")
    key = next((number for number in range(first, last) if assignment.search(lines[number])), first)
    quoted = re.compile(rf"""["']{re.escape(str(remark.value))}["']""" if remark.value else "")
    return next((number for number in range(key, last) if quoted.search(lines[number])), key) + 1
