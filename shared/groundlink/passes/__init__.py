"""The one pass finder, and the figures of each pass."""

from groundlink.passes.contact import Contact, find_contacts
from groundlink.passes.finder import find_passes
from groundlink.passes.result import Failure, Passes

__all__ = ["Contact", "Failure", "Passes", "find_contacts", "find_passes"]
