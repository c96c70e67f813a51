"""Chains on the soft model: Gibbs at fixed ranks, and reversible jumps."""
