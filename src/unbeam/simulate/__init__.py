"""Storms with a known truth, and what a radar sees of them."""
