"""Keeps the orbital elements of every followed satellite fresh."""
