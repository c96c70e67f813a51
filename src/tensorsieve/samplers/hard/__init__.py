"""Chains on the hard model: their state, their moves, and the informed search."""
