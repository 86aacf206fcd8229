"""The public calls: each reads its arguments and runs the steps."""
