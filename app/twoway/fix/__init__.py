"""The only place that knows a tag."""
