"""How much memory this process may use: the machine's, a container's or job's, or its own limit."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


class _CgroupNames(NamedTuple):
    """What one version of Linux's control groups calls its figures."""

    limit_file: str
    usage_file: str
    reclaimable: str
    """The entry in memory.stat for cached files, which count as used but can be dropped."""


_VERSION_1 = _CgroupNames("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_VERSION_2 = _CgroupNames("memory.max", "memory.current", "inactive_file")


def memory_limit() -> tuple[int, str]:
    """The most bytes that a piece of work could get, and in words what sets that limit."""
    own = [(free, "the process's limit (ulimit) leaves") for free in _free_under_rlimits()]
    return min([_shared_limit(), *own])


def available_memory() -> int:
    """The bytes that are free now, under every limit."""
    free_in_groups = [limit - used for limit, used in _control_groups()]
    return max(0, min([psutil.virtual_memory().available, *free_in_groups, *_free_under_rlimits()]))


@cache
def _shared_limit() -> tuple[int, str]:
    groups = [(limit, "this container or job may use") for limit, _ in _control_groups()]
    return min([(psutil.virtual_memory().total, "this machine has"), *groups])


def _control_groups() -> Iterator[tuple[int, int]]:
    """The limit and the usage of each control group around this process that has a limit."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        names = _VERSION_1 if controllers else _VERSION_2  # version 2 lists no controllers
        # A job's limit may be on a parent. A container sees its own group as the root.
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such group, or the limit is "max"
                yield _limit_and_usage(_CGROUPS / controllers / group, names)


def _limit_and_usage(group: Path, names: _CgroupNames) -> tuple[int, int]:
    limit = int((group / names.limit_file).read_text())
    used = 0
    with suppress(OSError, ValueError):
        used = int((group / names.usage_file).read_text())
        statistics = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        used -= int(statistics.get(names.reclaimable, 0))
    return limit, used


def _free_under_rlimits() -> Iterator[int]:
    """What is left of the address space and the data segment, of which libraries take much."""
    if sys.platform == "win32":
        return
    import resource

    for kind, usage in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield max(0, limit - getattr(psutil.Process().memory_info(), usage, 0))
