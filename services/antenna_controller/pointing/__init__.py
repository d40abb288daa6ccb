"""Plans the rotator through a whole pass, and keeps every move within its limits."""
