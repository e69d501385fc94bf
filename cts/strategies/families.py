"""What the families' modules say of their commands, gathered."""

from cts.strategies.attachment_clears import valid as attachment_clears
from cts.strategies.buffers import valid as buffers
from cts.strategies.image_clears import valid as image_clears
from cts.strategies.image_transfers import support as image_transfers

SUPPORT = buffers.SUPPORT | image_clears.SUPPORT | attachment_clears.SUPPORT | image_transfers.SUPPORT
