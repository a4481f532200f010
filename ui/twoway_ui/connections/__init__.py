"""Profiles: listing, editing, testing and switching between them."""
