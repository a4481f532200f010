"""Real key presses through the X server, timed to the microsecond, which starting xdotool would not allow."""

import ctypes
import time


class Keys:
    def __init__(self, display):
        self._x, self._test = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXtst.so.6")
        self._x.XOpenDisplay.restype = ctypes.c_void_p
        self._display = ctypes.c_void_p(self._x.XOpenDisplay(display.environment["DISPLAY"].encode()))
        assert self._display, "the virtual screen cannot be opened"

    def _send(self, names, down):
        for name in names:
            code = self._x.XKeysymToKeycode(self._display, self._x.XStringToKeysym(name.encode())) & 0xFF
            self._test.XTestFakeKeyEvent(self._display, code, down, 0)

    def press(self, *names):
        """Hold the keys down in order and let them go. Gives the time."""
        self._send(names, True)
        self._send(reversed(names), False)
        at = time.monotonic()
        self._x.XFlush(self._display)
        return at
