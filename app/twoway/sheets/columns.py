"""The canonical columns of a quote sheet."""

COLUMNS = (
    "id", "description", "product", "coupon", "maturity", "dated", "first_coupon", "call_date", "call_price",
    "coupon_type", "frequency", "min_size", "size_step", "bid", "bid_size", "offer", "offer_size", "tier_bid",
    "tier_offer", "aon", "rfo", "benchmark", "reference", "position", "cost", "tick",
)  # fmt: skip

FORMULA_STARTS = ("=", "+", "-", "@")
