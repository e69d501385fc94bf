"""Getting parts into the cache, one whole part at a time."""

import contextlib
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cts.drivers import cache
from cts.drivers.install import apt, plan, unpack
from cts.drivers.install.plan import Recipe
from cts.errors import MissingPart, UserError

if TYPE_CHECKING:
    from rich.console import Console

_SECONDS_BETWEEN_LINES = 5


def fetch(wanted: Callable[[], Sequence[Recipe]]) -> None:
    """Gets the parts, then raises UserError for those that it could not get.

    `wanted` is asked again once the cache is ours, since another install may have done the work meanwhile.
    """
    recipes = wanted()
    if not recipes:
        return
    for recipe in recipes:
        if obstacle := plan.obstacle(recipe):
            raise MissingPart(f"Cannot get {recipe.title}, since {obstacle}.", recipe.name)

    from rich.console import Console  # slow to import, and most calls have nothing to get

    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    try:
        with _exclusive_work_folder(console) as work:
            failures = _fetch_each(wanted(), work, console)
    except OSError as error:
        raise UserError(
            f"Cannot write to the cache {cache.cache_dir()}: {error.strerror or error}. "
            "CTS_CACHE_DIR chooses another folder."
        ) from None
    if failures:
        raise UserError(
            "\n".join(f"Could not get {'; '.join(titles)}: {cause}" for cause, titles in failures.items())
        )


def _fetch_each(recipes: Sequence[Recipe], work: Path, console: "Console") -> dict[str, list[str]]:
    """Returns the titles of the parts that failed, by cause."""
    archives: dict[str | None, apt.Archive | UserError] = {}
    failures: dict[str, list[str]] = {}

    def archive_of(suite: str | None, report: apt.Report) -> apt.Archive:
        if suite not in archives:
            try:
                archives[suite] = apt.open_archive(suite, work / f"apt-{suite}", report)
            except UserError as error:
                archives[suite] = error
        archive = archives[suite]
        if isinstance(archive, UserError):
            raise archive
        return archive

    for recipe in recipes:
        try:
            suite = None if recipe.suite == apt.own_suite() else recipe.suite
            with _progress(recipe.title, console) as report:
                version = _fetch_part(recipe, archive_of(suite, report), suite is None, work, report)
            console.print(f"Installed {recipe.title} ({recipe.packages[0]} {version})")
        except (UserError, OSError) as error:
            failures.setdefault(str(error), []).append(recipe.title)
        shutil.rmtree(work / recipe.name, ignore_errors=True)
    return failures


def _fetch_part(recipe: Recipe, archive: apt.Archive, native: bool, work: Path, report: apt.Report) -> str:
    """Returns the version of the recipe's first package."""
    work = work / recipe.name
    names = list(recipe.packages)
    if recipe.dependencies:
        names = apt.with_dependencies(archive, names)
    if native:
        names = [name for name in names if name not in unpack.C_RUNTIME]
    packages = apt.download(archive, names, work / "packages", report)
    versions = {package.name: package.version for package in packages}
    if missing := [name for name in (*recipe.packages, *names) if name not in versions]:
        raise UserError(f"apt-get did not deliver {missing[0]}.")
    built = unpack.build_part(packages, recipe.packages, work, report)

    # Renames are atomic: whenever this process dies, the part is the old one, absent, or the new one.
    destination = cache.parts_dir() / recipe.name
    destination.parent.mkdir(exist_ok=True)
    with contextlib.suppress(FileNotFoundError):
        destination.rename(work / "replaced")
    built.rename(destination)
    return versions[recipe.packages[0]]


@contextlib.contextmanager
def _exclusive_work_folder(console: "Console") -> Iterator[Path]:
    """Locks the cache against other installs. The kernel drops the lock of one that is killed."""
    import filelock  # imports asyncio

    root = cache.cache_dir()
    root.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(root / "install.lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        console.print("Waiting for another `cts drivers install` to finish")
        lock.acquire()
    try:
        # A killed install's apt-get may still be writing to its folder, so none is ever used again.
        for stale in root.glob("cts-install-*"):
            shutil.rmtree(stale, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix="cts-install-", dir=root, ignore_cleanup_errors=True) as work:
            yield Path(work)
    finally:
        lock.release()


@contextlib.contextmanager
def _progress(title: str, console: "Console") -> Iterator[apt.Report]:
    """A bar on a terminal, and a line for each step in a log."""
    from rich.progress import Progress

    console.print(f"Getting {title}")
    if console.is_interactive:
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task("", total=100)
            yield lambda step, percent: bar.update(task, description=f"  {step}", completed=percent)
        return

    shown: dict[str, float] = {}

    def report(step: str, percent: float) -> None:
        if step not in shown:
            console.print(f"  {step}")
        elif time.monotonic() - shown[step] >= _SECONDS_BETWEEN_LINES:
            console.print(f"  {step}: {percent:.0f}%")
        else:
            return
        shown[step] = time.monotonic()

    yield report
