"""What quotes take from our positions."""
