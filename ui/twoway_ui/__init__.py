"""The command line and the window. It shows what the engine says and passes on what the trader asks."""
