"""Objectives, starting values, optimisers and covariance."""
