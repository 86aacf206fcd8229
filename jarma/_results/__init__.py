"""The results as users get them, and their display."""
