"""The link, by which spreadsheets and models on this computer work the open desk.

Its HTTP server has a process of its own, so that no flood of requests can take the engine's interpreter.
`process.py` is the engine's end of that, `child.py` the server's, and `client.py` is for the user's own Python.
"""
