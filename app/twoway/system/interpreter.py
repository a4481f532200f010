"""How each of the desk's processes shares the machine, and its threads the interpreter."""

import gc
import os
import sys

if sys.platform == "win32":
    from twoway.system import windows


def switch_threads_quickly() -> None:
    """Let a thread that has just woken, such as one with a fill or a pull, run within a millisecond."""
    if sys.platform == "win32":
        windows.sharpen_timers()
    # By default a busy thread keeps the interpreter for 5 ms each time that another asks for it.
    sys.setswitchinterval(0.0005)


def keep_pauses_short() -> None:
    """For the window, the engine and the link. Call it once start-up has built the long-lived objects."""
    switch_threads_quickly()
    # A full collection stops every thread for as long as it takes to visit every object.
    gc.freeze()
    gc.set_threshold(3000, 3, 3000)


def give_way() -> None:
    """Lower this process's priority, so that it never keeps the engine waiting."""
    if sys.platform == "win32":
        windows.lower_priority()
    else:
        os.nice(10)
