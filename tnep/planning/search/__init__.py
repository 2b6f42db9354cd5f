"""The default planning method."""
