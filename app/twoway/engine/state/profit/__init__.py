"""The day's profit and the total, and the marks that they rest on."""
