"""Chains on the product model."""
