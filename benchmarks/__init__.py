"""Measurements of jarma beside R, statsforecast and statsmodels: `python -m benchmarks --help`."""
