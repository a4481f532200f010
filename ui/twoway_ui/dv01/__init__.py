"""The Risk panel's tables: DV01 by product and maturity, and its hedge."""
