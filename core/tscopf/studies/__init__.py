"""What the public API calls."""
