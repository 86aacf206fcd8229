"""Checking fitted models: tests, advice, confidence intervals and accuracy."""
