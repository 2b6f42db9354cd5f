"""Built-in and synthetic cases."""
