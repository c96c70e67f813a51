"""The encoded table, the encoders that make it, and simulations."""
