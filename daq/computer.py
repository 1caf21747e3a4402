"""What the operating system knows about its clock, and keeping it awake."""

import ctypes
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_CLOCK_MODULES = Path("/sys/class/rtc")
#: Linux gives this error, in microseconds, for a clock that no time server has set.
_NEVER_SET = 16_000_000
#: NTPsec up to 1.2.4 means the same 16 s when it starts with no server, but states microseconds.
_NTPSEC_NEVER_SET = 16
#: A module with a flat battery starts from 1970 or 2000. This is the start of 2025.
_PLAUSIBLE = 1_735_689_600
_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x1


class _Timex(ctypes.Structure):
    """The start of Linux's `struct timex`. With `modes` at 0, adjtimex only reads."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("esterror", ctypes.c_long),
        ("rest", ctypes.c_char * 256),
    )


def boot_id() -> str | None:
    """Return a name that changes with each boot, on Linux."""
    try:
        return _BOOT_ID.read_text(encoding="ascii").strip()
    except OSError:
        return None


def clock_source() -> str:
    """Return what vouches for the system's date just now: "network", "module" or "nothing"."""
    if sys.platform != "linux":
        # Computers that run Windows or macOS have a clock with a battery.
        return "module"
    if _network_has_set_it():
        return "network"
    return "module" if _module_agrees() else "nothing"


def _network_has_set_it() -> bool:
    state = _Timex()
    try:
        if ctypes.CDLL(None).adjtimex(ctypes.byref(state)) < 0:
            return False
    except (OSError, AttributeError):
        return False
    if state.esterror == _NTPSEC_NEVER_SET and state.offset == 0:
        return False
    return state.maxerror < _NEVER_SET


def _module_agrees() -> bool:
    """A module that is merely present proves nothing: a Raspberry Pi 5 has one with no battery."""
    for module in _CLOCK_MODULES.glob("*/since_epoch"):
        with suppress(OSError, ValueError):
            seconds = int(module.read_text(encoding="ascii"))
            ahead = seconds - time.time()
            # A computer that also runs Windows keeps local time there.
            if (
                seconds > _PLAUSIBLE
                and min(abs(ahead), abs(ahead - time.localtime().tm_gmtoff)) < 60
            ):
                return True
    return False


@contextmanager
def staying_awake() -> Iterator[None]:
    """Keep Windows or macOS from sleeping when idle. Closing a laptop's lid still stops it."""
    if sys.platform == "win32":
        request = ctypes.windll.kernel32.SetThreadExecutionState
        request(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
        try:
            yield
        finally:
            request(ctypes.c_uint(_ES_CONTINUOUS))
        return
    helper = None
    if sys.platform == "darwin":
        with suppress(OSError):
            helper = subprocess.Popen(["caffeinate", "-i", "-w", str(os.getpid())])
    try:
        yield
    finally:
        if helper:
            helper.terminate()
            helper.wait()
