"""For each valid-usage rule, a generator of cases that break it, each with a valid control."""

from cts.strategies.invalid import addresses, attachments, buffers, images, state
from cts.strategies.invalid.breaker import Breaker

__all__ = ["BREAKERS", "Breaker"]

BREAKERS: dict[str, Breaker] = {
    each.vuid: each
    for module in (buffers, addresses, images, attachments, state)
    for each in module.breakers()
}
