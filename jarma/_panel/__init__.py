"""The data that the steps take and return: series, models, statuses and the save format."""
