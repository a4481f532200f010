"""Twoway without its window: rules, FIX, journal and engine."""
