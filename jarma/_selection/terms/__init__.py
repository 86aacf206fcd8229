"""Choosing the waves, holidays and calendar effects that a series gets."""
