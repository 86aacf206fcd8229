"""Identifying a model: its differences, its orders and its weight."""
