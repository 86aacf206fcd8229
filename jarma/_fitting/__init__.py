"""Estimating a table of models."""
