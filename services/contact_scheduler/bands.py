"""The former import path of `groundlink.bands`."""

from groundlink.bands import common_link, unknown_bands

__all__ = ["common_link", "unknown_bands"]
