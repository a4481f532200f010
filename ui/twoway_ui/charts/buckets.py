"""The names of the maturity buckets, which the risk chart and the DV01 table share."""

BUCKET_NAMES = ("0–1y", "1–3y", "3–5y", "5–7y", "7–10y", "10–20y", "20y+", "No date")
