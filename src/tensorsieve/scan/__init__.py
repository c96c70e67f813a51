"""Exhaustive scoring of sets of predictors, cut into tiles."""
