"""Every fault shows on a use of its own, which is valid, and leaves an ordinary use alone."""

import functools
import signal
from pathlib import Path

import pytest

import faults
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from tests.faults.child import outcome, result

CRASHING = {
    "unused_attachment_crashes_secondary",
    "absent_depth_view_crashes",
    "layer_crashes_without_framebuffer",
}


def names_on(base):
    return [fault.name for fault in faults.CATALOGUE if fault.base == base]


def driver_of(base):
    return "swiftshader" if base == "layer" else base


@pytest.fixture(scope="module")
def real_layer():
    return Path(resolve_layer("chromium").manifest)


@pytest.fixture(scope="module")
def clean(real_layer):
    @functools.cache
    def observe(base):
        return result(driver_of(base), "demos.observe", ["ordinary", *names_on(base)], True, layer=real_layer)

    return observe


@pytest.fixture(scope="module")
def manifests(tmp_path_factory, real_layer):
    root = tmp_path_factory.mktemp("faults")
    real = functools.cache(lambda base: real_layer if base == "layer" else Path(resolve(base).manifest))
    return {
        fault.name: (faults.layer if fault.base == "layer" else faults.driver)(
            root / fault.name, real(fault.base), fault.name, f"fired={root / fault.name / 'fired'}"
        )
        for fault in faults.CATALOGUE
    }


@pytest.fixture(scope="module")
def faulty(manifests):
    @functools.cache
    def observe(base):
        chosen = {name: manifests[name] for name in names_on(base) if name not in CRASHING}
        return result(driver_of(base), "demos.observe_each", chosen, base == "layer")

    return observe


def test_each_fault_has_one_name_and_a_demo():
    names = [fault.name for fault in faults.CATALOGUE]
    assert sorted([*names, "ordinary"]) == sorted(result("swiftshader", "demos.names"))
    declared = sum(source.read_text().count("\nFAULT(") for source in faults.catalogue.SOURCES.rglob("*.c"))
    assert len(names) == declared


@pytest.mark.parametrize("fault", faults.CATALOGUE, ids=lambda fault: fault.name)
def test_the_fault_shows(fault, clean, faulty, manifests):
    right, manifest = clean(fault.base)[fault.name], manifests[fault.name]
    assert bool(right["reports"]) == (fault.kind == "missed_error"), right["reports"]
    if fault.name in CRASHING:
        done = outcome(
            driver_of(fault.base), "demos.observe_each", {fault.name: manifest}, fault.base == "layer"
        )
        assert done.returncode == -signal.SIGSEGV
    else:
        ordinary, fired_early, wrong = faulty(fault.base)[fault.name]
        assert (ordinary, fired_early) == (clean(fault.base)["ordinary"], False)
        aspect = "reports" if fault.base == "layer" else "memory"
        assert wrong[aspect] != right[aspect]
    assert manifest.with_name("fired").read_text() == f"{fault.name}\n"


@pytest.mark.parametrize("name", [fault.name for fault in faults.CATALOGUE if fault.kind == "round_trip"])
def test_a_round_trip_hides_the_fault(name, wrap, tmp_path):
    assert result(wrap(name, f"fired={tmp_path / 'fired'}"), "probes.round_trip", name)
    assert (tmp_path / "fired").exists()


def test_a_dry_run_of_every_fault_of_image_transfers_changes_nothing(clean, wrap):
    transfers = {
        "vkCmdCopyBufferToImage",
        "vkCmdCopyImageToBuffer",
        "vkCmdCopyImage",
        "vkCmdBlitImage",
        "vkCmdResolveImage",
    }
    names = [
        fault.name
        for fault in faults.CATALOGUE
        if fault.base == "swiftshader" and fault.commands[0].removesuffix("2") in transfers
    ]
    expected = {name: clean("swiftshader")[name] for name in names}
    assert result(wrap("dry_run", *names), "demos.observe", names, False) == expected


@pytest.mark.parametrize("base", ["swiftshader", "lavapipe", "lavapipe-sid"])
def test_the_wrapper_itself_changes_nothing(base, clean, wrap):
    """Not even when it stands in for the driver's load operations, or records its transfers anew."""
    manifest = wrap("loads_by_hand", "transfers_by_hand", base=base)
    assert result(manifest, "demos.observe", list(clean(base)), False) == clean(base)
