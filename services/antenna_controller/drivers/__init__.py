"""The ways to reach a rotator or a radio."""
