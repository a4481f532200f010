"""The docked panels, one a file."""
