"""Deciding which columns hold the ids, the times, the values and the regressors."""

from jarma._frames.roles.assignment import find_roles
from jarma._frames.roles.request import Request, Roles, look_up

__all__ = ["Request", "Roles", "find_roles", "look_up"]
