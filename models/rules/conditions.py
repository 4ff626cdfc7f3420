"""Where the first release told users to import from. Use `alm.Limit` and its fellows."""

from models.limits.conditions import *  # noqa: F403
