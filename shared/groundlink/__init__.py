"""The library that every Groundlink service uses."""

__version__ = "0.1.0"
