"""How much memory this process may still take."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_memory() -> float:
    """In bytes, within the limits of a container, of a batch job, and of the process itself."""
    free, used = float(psutil.virtual_memory().available), psutil.Process().memory_info()
    for limit in cgroup_limits(_MEMBERSHIP, _MOUNT):
        free = min(free, limit - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (space := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, space - used.vms)
    return free


def cgroup_limits(membership: Path, mount: Path) -> Iterator[int]:
    """The memory limits of the process's control group and of all groups above it, in version 1 or 2."""
    try:
        lines = membership.read_text().splitlines()
    except OSError:
        lines = []
    # In a container the mount's root is the process's own group, whatever name it has outside.
    for line in ["0::/", "0:memory:/", *lines]:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, name = (mount / "memory", "memory.limit_in_bytes") if controllers else (mount, "memory.max")
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            try:
                yield int((root / level / name).read_text())
            except (OSError, ValueError):  # no such group here, or "max"
                continue
