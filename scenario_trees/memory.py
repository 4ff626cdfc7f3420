"""How many bytes this process may still take, so that too large a job is refused at once."""

import psutil


def free_memory() -> int:
    free = int(psutil.virtual_memory().available)
    try:  # A container's limit, which psutil does not see.
        with open("/sys/fs/cgroup/memory.max", encoding="ascii") as limit:
            return min(free, int(limit.read()))
    except (OSError, ValueError):
        return free
