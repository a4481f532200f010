"""Past trades as the journal has them, for the window, the exports and the booking folder."""
