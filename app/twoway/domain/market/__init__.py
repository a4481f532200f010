"""Other people's prices, whether a feed can be believed, and the curves and benchmarks that spreads are over."""
