"""Dialogs. None runs an event loop of its own, and none is opened by the venue."""
