"""The queries of one command buffer. They are reset at its start, and their results copied at its end."""

from collections.abc import Iterator
from contextlib import contextmanager

from cts.case.draw_state import COUNTERS, RESULT_SIZE
from cts.case.program import Query
from cts.case.walk import Path, Site
from cts.drivers.adapter.api import Handle, K
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import QUERY_TYPE


class Queries:
    def __init__(self, resources: Resources, commands: Handle, sites: list[Site]) -> None:
        self._resources, self._commands, self._vk = resources, commands, resources.device.vk
        self._pools = {
            site.path: (site.step, self._pool(site.step)) for site in sites if isinstance(site.step, Query)
        }

    def _pool(self, query: Query) -> Handle:
        device, counter = self._resources.device, COUNTERS[query.counts]
        info = self._vk.struct(
            "VkQueryPoolCreateInfo", queryType=QUERY_TYPE.value(counter.type), queryCount=1
        )
        if counter.statistic:
            info.pipelineStatistics = getattr(K, f"VK_QUERY_PIPELINE_STATISTIC_{counter.statistic}_BIT")
        pool = device.temporary("QueryPool", device.create("QueryPool", info))
        self._vk.vkCmdResetQueryPool(self._commands, pool, 0, 1)
        return pool

    @contextmanager
    def active(self, path: Path) -> Iterator[None]:
        query, pool = self._pools[path]
        flags = K.VK_QUERY_CONTROL_PRECISE_BIT * (query.counts == "samples")
        self._vk.vkCmdBeginQuery(self._commands, pool, 0, flags)
        yield
        self._vk.vkCmdEndQuery(self._commands, pool, 0)

    def copy_results(self) -> None:
        for query, pool in self._pools.values():
            target = self._resources.buffers[query.buffer]
            self._vk.vkCmdCopyQueryPoolResults(
                self._commands, pool, 0, 1, target, 0, RESULT_SIZE, K.VK_QUERY_RESULT_WAIT_BIT
            )
