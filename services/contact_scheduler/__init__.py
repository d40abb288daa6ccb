"""Decides which station talks to which satellite, and when."""
