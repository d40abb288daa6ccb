"""Finds the coming contacts of every satellite with every station."""
