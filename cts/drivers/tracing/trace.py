"""Serves one case with an adapter of its own, whose devices are on paper."""

from cts.case.program import DeviceKind
from cts.drivers.adapter.adapter import Adapter
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.protocol import Options, Request, Trace, TraceRequest
from cts.drivers.tracing.events import Stage
from cts.drivers.tracing.paper import Session, TracedApi


class _PaperAdapter(Adapter):
    def __init__(self, options: Options, session: Session) -> None:
        self._session = session
        super().__init__(options, lambda stage: session.events.append(Stage(stage)), TracedApi(session))
        session.listener = self.listener

    def shared(self, kind: DeviceKind, foreign: bool = False) -> SharedObjects:
        self._session.kind = kind
        shared = super().shared(kind, foreign)
        self._session.staging_family = lambda: shared.staging.family
        return shared


def trace(options: Options, request: TraceRequest) -> Trace:
    session = Session(request.features)
    results = _PaperAdapter(options, session).serve(Request(request.mode, [request.case]))
    return Trace(session.events, results.observations[0])
