"""Forecasting from a table of models."""
