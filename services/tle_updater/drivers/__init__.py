"""The ways to reach a feed."""
