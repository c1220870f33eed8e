"""Refuses work that would exhaust memory, before it starts."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.threads import thread_count

_SMALL = 50e6  # bytes; with less than this to spare, no setting would help
# What a first run takes besides its arrays, for libraries and kernels; and the addresses that
# those and each thread set aside.
_PROGRAM, _ADDRESSES, _THREAD_ADDRESSES = 250e6, 500e6, 80e6
_CGROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Demand:
    """Bytes at the peak of some work. They grow with one count, such as its iterations."""

    count: int
    each: float
    setting: str  # the count's label and key
    otherwise: str = ""  # another way to need less
    fixed: float = 0.0

    @property
    def total(self) -> float:
        return self.fixed + self.count * self.each


class _Ledger:
    """Work that has just begun has not yet taken its memory, so the system still calls it free."""

    def __init__(self) -> None:
        self.lock, self.demands = Lock(), list[Demand]()
        self._free_when_idle = 0.0

    def room(self) -> float:
        free = free_bytes()
        if not self.demands:
            self._free_when_idle = free
        return max(0.0, min(free, self._free_when_idle - sum(one.total for one in self.demands)))


_ledger = _Ledger()


@contextmanager
def reserved(demand: Demand | None) -> Iterator[None]:
    """Raises InputError if the work will not fit, or if it runs out of memory after all."""
    large = demand if demand and demand.total > _SMALL else None
    if large:
        with _ledger.lock:
            if large.total > (room := _ledger.room()):
                raise InputError(_refusal(large, room, bool(_ledger.demands)))
            _ledger.demands.append(large)
    try:
        yield
    except MemoryError:
        advice = f"lower {demand.setting}" if demand else "use fewer years or ages"
        raise InputError(
            f"The computer ran out of memory. Close other programs, or {advice}."
        ) from None
    finally:
        if large:
            with _ledger.lock:
                _ledger.demands.remove(large)


def _refusal(demand: Demand, room: float, others_running: bool) -> str:
    most = int(0.9 * (max(room, _SMALL) - demand.fixed) / demand.each)  # free memory comes and goes
    most -= most % 10 ** max(0, len(str(most)) - 2)
    return (
        f"This needs about {_size(demand.total)} of memory, but there is room for {_size(room)}. "
        f"Lower {demand.setting}"
        + (f" from {demand.count:,} to {most:,} or less" if most > 0 else "")
        + (f", or {demand.otherwise}." if demand.otherwise else ".")
        + " Other runs hold memory too, so it may fit once they end." * others_running
    )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def free_bytes() -> float:
    """What a run's arrays can take without swapping, and within this process's limits."""
    import psutil

    free = [psutil.virtual_memory().available - _PROGRAM]
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own length
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            free.append(status[4] - _PROGRAM)  # ullAvailPageFile: what this process may commit
        return min(free)

    import resource

    used, limits = psutil.Process().memory_info(), {}
    limits[resource.RLIMIT_AS] = used.vms
    if sys.platform == "linux":
        limits[resource.RLIMIT_DATA] = used.data
        free += [left - _PROGRAM for left in _cgroup_room()]
    for kind, taken in limits.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            free.append(limit - taken - _ADDRESSES - thread_count() * _THREAD_ADDRESSES)
    return min(free)


def _cgroup_room(groups: Path = Path("/proc/self/cgroup")) -> Iterator[int]:
    """What is left under each limit of a container or a batch job, which kills without a word."""
    with suppress(OSError):
        for line in groups.read_text().splitlines():
            _, controller, name = line.split(":", 2)
            if controller not in ("", "memory"):
                continue
            limit, in_use = (
                ("memory.limit_in_bytes", "total_rss") if controller else ("memory.max", "anon")
            )
            own = Path(name.lstrip("/"))
            for folder in (_CGROUPS / controller / one for one in (own, *own.parents)):
                with suppress(OSError, ValueError):  # no such group here, or no limit on it
                    words = (folder / "memory.stat").read_text().split()
                    yield int((folder / limit).read_text()) - int(words[words.index(in_use) + 1])
