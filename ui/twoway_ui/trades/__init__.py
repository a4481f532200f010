"""The Positions panel, and the forms for trades that are booked by hand."""
