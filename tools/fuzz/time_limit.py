"""A limit on the processor time of each command, so that a fuzzer finds those that hang."""

import signal

from cieemu.apps.muscle import coding
from cieemu.chip import Chip
from cieemu.iso7816.apdu import Ins

SECONDS = 0.25
"""Several times the slowest honest command, with the fuzzer's instrumentation."""
_GENERATE_KEYS = (bytes([Ins.GENERATE_KEY_PAIR]), bytes([coding.Ins.GENERATE_KEY_PAIR]))


class TooSlow(BaseException):
    """Not an Exception, which the chip would catch. Its traceback shows where the time went."""


def enforce():
    """For the rest of this process. Key generation has only the limit of the whole input."""
    exchange = Chip.exchange

    def exchange_in_time(chip, apdu):
        signal.setitimer(signal.ITIMER_PROF, 0 if apdu[1:2] in _GENERATE_KEYS else SECONDS)
        try:
            return exchange(chip, apdu)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    def interrupt(*_):
        raise TooSlow(f"a command took more than {SECONDS} s")

    signal.signal(signal.SIGPROF, interrupt)
    Chip.exchange = exchange_in_time
