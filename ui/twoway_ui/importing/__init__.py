"""Bringing sheets in: remembered column mappings, the preview, and drag and drop."""
