"""What prices and cash rest on beside the rows: curves, the CPI, the security master, files and the live link."""
