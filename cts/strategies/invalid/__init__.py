"""For each valid-usage rule, a generator of cases that break it, each with a valid control."""

from cts.strategies.invalid import addresses, attachments, buffers, images, state
from cts.strategies.invalid.breaker import Breaker

__all__ = ["BOUNDS", "BREAKERS", "Breaker"]

BREAKERS: dict[str, Breaker] = {
    each.vuid: each
    for module in (buffers, addresses, images, attachments, state)
    for each in module.breakers()
}

_BOUNDS = (
    *("00024", "00027", "00032", "00033", "00037", "00113", "00114", "00115", "00116", "00117", "12482"),
    *("01470", "01692", "01472", "01693", "01474", "01694", "01476", "01695"),
    *("00016", "06937", "07271", "00022", "11365", "13007", "13008", "13015"),
)
# The rules that bound a number, and so have many more values worth trying than the others.
BOUNDS = frozenset(vuid for vuid in BREAKERS if vuid.endswith(_BOUNDS))
