"""deqp-runner's CSV files. They have no quoting, so every name is a dotted one that starts with "cts."."""

from cts.reporting.lists import GREEN, dotted
from cts.reporting.results import Results
from cts.reporting.views.run_errors import run_errors_of


def results_csv(results: Results) -> str:
    return "".join(f"{name},{status},{seconds:.3f}\n" for name, status, seconds in _rows(results))


def failures_csv(results: Results) -> str:
    return "".join(f"{name},{status}\n" for name, status, _ in _rows(results) if status not in GREEN)


def _rows(results: Results) -> list[tuple[str, str, float]]:
    tests = [
        (dotted(each.id), results.lists.status(each.id, each.status), each.seconds) for each in results.tests
    ]
    return sorted(tests + [(each.name, each.status, 0.0) for each in run_errors_of(results)])
