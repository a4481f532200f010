"""The blotter's columns, and the sets in which they are shown."""
