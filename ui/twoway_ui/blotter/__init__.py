"""The quote blotter."""
