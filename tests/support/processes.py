"""What Linux says of a running program."""

from pathlib import Path


def descendants(pid):
    """Each child, followed by its own."""
    children = [int(child) for task in Path(f"/proc/{pid}/task").glob("*/children") for child in read(task).split()]
    return [each for child in children for each in (child, *descendants(child))]


def read(path):
    """Empty once the process or thread has ended."""
    try:
        return Path(path).read_text()
    except OSError:
        return ""
