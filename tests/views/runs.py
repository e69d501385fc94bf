"""Runs for the views to show: real ones, and made-up ones for what no driver here does."""

import os
import subprocess
import sys
from pathlib import Path

from cts.case.capabilities import Identity, LayerIdentity
from cts.reporting.results import DriverRecord, FindingRecord, Results, TestRecord
from cts.reporting.storage import save_results
from cts.reporting.views import write_views

ROOT = Path(__file__).parents[2]
LAYER = LayerIdentity("VK_LAYER_KHRONOS_validation", "1.4.363")
AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=1+1",
    'a,b"|c',
    "[link](https://example.org) *bold* `code` @team \\| &amp;",
    "]]>'<!--",
]
CONTROLS = "nul\x00 escape\x1b[31m return\r line\n| reversed\u202e none\uffff"


def cts(*arguments, cwd=ROOT):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "cts", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def driver(name="gpu", version="1.0", **fields):
    identity = Identity(
        f"{name} device", "DISCRETE_GPU", 1, 2, "1.3.0", "", name, f"{name} {version}", version
    )
    return DriverRecord(name=name, identity=identity, driver_option=name, **fields)


def record(name, status="pass", on="gpu", **fields):
    """A test. `name` is as in "fill_buffer-4"."""
    return TestRecord(
        id=f"cts/suite/test_buffers.py::test_sizes[{name}-{on}]",
        key=f"test_buffers.py::test_sizes[{name}]",
        driver=on,
        status=status,
        **{"cases": 0 if status == "unsupported" else 10, **fields},
    )


def finding(id, on="gpu", command="vkCmdFillBuffer", **fields):
    defaults = {
        "kind": "mismatch",
        "severity": "fail",
        "summary": f"{command} wrote wrong bytes",
        "cause": id,
    }
    return FindingRecord(id=id, driver=on, command=command, case=f"cases/{id}.json", **defaults | fields)


def run(tests=None, findings=(), drivers=None, day=1, **fields):
    return Results(
        drivers=drivers or [driver()],
        tests=[record("fill_buffer")] if tests is None else tests,
        findings=list(findings),
        started=f"2026-01-{day:02}T02:00:00Z",
        **{"seed": day, "profile": "nightly", "complete": True, **fields},
    )


def failing(id="aaaa", **fields):
    return run([record("fill_buffer", "fail", findings=[id])], [finding(id)], **fields)


def write(folder, results):
    folder.mkdir(parents=True, exist_ok=True)
    save_results(results, folder)
    write_views(folder, results)
    return folder


def named(name):
    """A run in which every text from a driver, a layer or a user's file is `name`."""
    tests = [
        record("fill_buffer", "fail", name, findings=["aaaa"], errors=[name]),
        record("copy_buffer", "unsupported", name, unsupported={name: 1}),
        record("update_buffer", "known", name, findings=["bbbb"], fixed=[name]),
    ]
    findings = [
        finding("aaaa", name, summary=name, detail=(name,), link=f"javascript:{name}", formats=(name,)),
        finding("bbbb", name, known=name, rule=name),
    ]
    return run(tests, findings, [driver(name)], profile=name)


def large():
    """10,000 tests and 500 findings."""
    names = ["gpu0", "gpu1", "gpu2", "gpu3"]
    tests, findings = [], []
    for number in range(10_000):
        on, bad = names[number % 4], number % 80 < 4
        ids = [f"{number:08x}"] * bad
        tests.append(record(f"fill_buffer-size{number}x", "fail" if bad else "pass", on, findings=ids))
        findings += [finding(id, on, tests=[tests[-1].id], detail=(f"bytes {number}-",) * 8) for id in ids]
    return run(tests, findings, [driver(name) for name in names])
