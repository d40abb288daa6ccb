"""The `groundlink` command."""
