"""Past trades, and what each was worth."""
