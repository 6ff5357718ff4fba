"""Let a kill or a closed terminal unwind like Ctrl-C, so that files are finished and scratch folders removed."""

import math
import os
import signal
import time

_REPEAT_S = 5.0  # `timeout` and shells signal twice, and the second must not break off the tidying
_WORKER_GRACE_S = 2  # in which the parent cancels the work that is waiting


def stop_as_on_ctrl_c() -> None:
    parent = os.getpid()
    stopped_s = -math.inf

    def stop(*_: object) -> None:
        nonlocal stopped_s
        if os.getpid() != parent:  # a forked worker, which the alarm ends without a word
            signal.alarm(_WORKER_GRACE_S)
        elif time.monotonic() - stopped_s > _REPEAT_S:
            stopped_s = time.monotonic()
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, stop)
