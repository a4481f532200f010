"""Owns the trading state: commands and venue reports in, messages and updates out."""
