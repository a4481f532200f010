"""The Fills panel: the trades of any days, and what they were worth."""
