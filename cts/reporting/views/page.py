"""Renders the HTML pages, each as one file that needs no network."""

import hashlib
import os
from base64 import b64encode
from collections import Counter, defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, urlencode

from cts.case.coverage import holes
from cts.drivers.cache import cache_dir
from cts.reference.numeric import RULES
from cts.reporting.results import Results, TestRecord
from cts.reporting.terminal import count_of
from cts.reporting.views import matrices, words
from cts.reporting.views.cards import cards_of
from cts.reporting.views.overview import Overview
from cts.reporting.views.subjects import is_inconclusive
from cts.spec import vuids

if TYPE_CHECKING:
    from jinja2 import Environment

PAGE = "report.html"
_TEMPLATES = Path(__file__).with_name("templates")


def report_page(folder: Path, overview: Overview) -> str:
    results, subjects = overview.results, overview.subjects
    drivers = [subject for subject in subjects if not subject.is_layer]
    return render(
        "report.html",
        overview=overview,
        results=results,
        subjects=subjects,
        drivers=drivers,
        commands=matrices.command_rows(subjects),
        formats=matrices.format_rows(results, drivers),
        vuid_groups=matrices.vuid_groups(results),
        rule_counts=Counter(each.status for each in results.vuids),
        missed_by={
            each.vuid: bug
            for bug in reversed(overview.bugs)
            for each in bug.findings
            if each.kind != "false_error"
        },
        cards=cards_of(folder, overview),
        statuses=[(status, label) for status, (_, label) in words.LABELS.items()]
        + [("inconclusive", "Inconclusive")],
        tests=_test_rows(overview),
        holes=_holes(results),
    )


def render(template: str, **values: object) -> str:
    style, script = ((_TEMPLATES / name).read_text("utf-8") for name in ("style.css", "report.js"))
    # Whatever might slip through the escaping, the browser then runs no other script and loads nothing.
    policy = f"default-src 'none'; img-src data:; style-src {_hash(style)}; script-src {_hash(script)}"
    return _environment().get_template(template).render(values, style=style, script=script, policy=policy)


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


@cache
def _environment() -> "Environment":
    import jinja2  # Workers import this module too, and never render.

    # Compiling the templates takes a tenth of a short run.
    compiled = cache_dir() / "templates" / jinja2.__version__
    with suppress(OSError):
        compiled.mkdir(parents=True, exist_ok=True)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=jinja2.FileSystemBytecodeCache(str(compiled))
        if os.access(compiled, os.W_OK)
        else None,
        # Markup, which macros return, is a subclass of str that must pass as it is.
        finalize=lambda value: words.plain(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "number": "{:,}".format,
        "count_of": count_of,
        "duration": words.duration,
        "when": words.when,
        "status": words.status_of,
        "anchor": _anchor,
        "path_part": lambda name: quote(os.fsencode(name), safe=""),
        "plain": words.plain,
        "pairs": lambda names: [(name, name) for name in names],
        "spec_link": vuids.link,
    }
    environment.globals |= {"words": words, "rules": RULES, "filtered": _filtered}
    return environment


def _anchor(finding_id: str) -> str:
    return f"finding-{quote(finding_id, safe='').replace('%', '_')}"


def _filtered(section: str, **filters: str) -> str:
    """The link that sets a section's filters, as report.js reads it."""
    return f"#{section}?{urlencode({name: words.plain(value) for name, value in filters.items()})}"


def _test_rows(overview: Overview) -> list[list[object]]:
    """Data for report.js, the worst first: thousands of rows of HTML would make the page slow."""
    pairs = [(test, subject) for subject in overview.subjects for test in subject.tests]
    bugs = {finding.id: bug.id for bug in overview.bugs for finding in bug.findings}
    pairs.sort(key=lambda pair: (words.RANKS[pair[0].status], pair[0].id))
    return [
        [
            words.plain(test.id.removeprefix("cts/suite/")),
            words.plain(subject.name),
            matrices.command_of(test.id),
            "inconclusive" if is_inconclusive(test) else test.status,
            test.cases,
            round(test.seconds, 2),
            [_anchor(name) for name in dict.fromkeys(bugs.get(each, each) for each in test.findings)],
            words.plain(_remarks(test)),
        ]
        for test, subject in pairs
    ]


def _remarks(test: TestRecord) -> str:
    what = "no pass" if is_inconclusive(test) else "some cases unsupported" if test.cases else "unsupported"
    return "\n".join([*test.errors, *(f"{what}: {why}" for why in test.unsupported)])


def _holes(results: Results) -> dict[str, list[str]]:
    by_command = defaultdict(list)
    for hole in holes(results.coverage):
        by_command[hole.command].append(f"{hole.first} & {hole.second}")
    return dict(by_command)
