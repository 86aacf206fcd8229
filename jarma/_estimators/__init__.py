"""The search for the maximum likelihood, and the classical estimators."""
