"""Moves and tunes devices a little, to measure how they behave."""
