"""The one table that every panel is built on: rows found by key, columns declared as data."""
