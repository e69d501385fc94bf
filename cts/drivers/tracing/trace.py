"""Serves one case with an adapter of its own, whose devices only log their calls."""

from cts.case.observation import Observation, Observed, Unsupported
from cts.case.program import Case, DeviceKind
from cts.drivers.adapter.adapter import Adapter
from cts.drivers.adapter.api import CannotRun
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.protocol import Options, Request, Trace, TraceRequest
from cts.drivers.tracing.call_log import CallLog
from cts.drivers.tracing.device import TracedApi
from cts.drivers.tracing.events import Stage
from cts.drivers.tracing.short import run_short, with_plain_memory


class _TracedAdapter(Adapter):
    def __init__(self, options: Options, log: CallLog, compared: bool) -> None:
        self._log, self._compared = log, compared
        super().__init__(options, lambda stage: log.events.append(Stage(stage)), TracedApi(log))
        log.listener = self.listener

    def shared(self, kind: DeviceKind, foreign: bool = False, hazards: bool = False) -> SharedObjects:
        self._log.kind = kind
        shared = super().shared(kind, foreign, hazards)
        self._log.staging_family = lambda: shared.staging.family
        return shared

    def _run(self, cases: list[Case]) -> list[Observation]:
        if not self._log.short:
            return super()._run(cases)
        try:
            run_short(self.shared(cases[0].device), self._log, cases[0], self._compared)
        except CannotRun as lack:
            return [Unsupported(str(lack))]
        return [Observed()]


def trace(options: Options, request: TraceRequest) -> Trace:
    log = CallLog(request.features, request.form != "full")
    adapter = _TracedAdapter(options, log, compared=request.form == "short")
    case = with_plain_memory(request.case, False) if log.short and request.mode != "run" else request.case
    results = adapter.serve(Request(request.mode, [case]))
    return Trace(log.events, results.observations[0])
