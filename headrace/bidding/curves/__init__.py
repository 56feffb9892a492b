"""Bids with price limits: a curve for each step, and blocks for units with start costs."""
