"""The mathematics: prior, partitions, marginal likelihood and the factorization."""
