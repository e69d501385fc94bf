"""Makes every polite request to stop act as Ctrl-C does."""

import signal
import threading
from functools import partial

import pytest


def interrupt_on(config: pytest.Config, *signals: signal.Signals) -> None:
    """Only the first one interrupts, so that a repeat cannot cut short the saving of results."""
    if threading.current_thread() is not threading.main_thread():
        return
    received = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    for number in signals:
        # nohup's choice stands.
        if signal.getsignal(number) is not signal.SIG_IGN:
            config.add_cleanup(partial(_restore, number, signal.signal(number, interrupt)))


def _restore(number: signal.Signals, handler: "signal._HANDLER") -> None:
    signal.signal(number, handler)
