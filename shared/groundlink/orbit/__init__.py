"""Orbit mathematics on numpy arrays. Times are Unix seconds; vectors have the shape (3, ...)."""
