"""Where the first release kept the parts of a `RiskCondition`. Use `alm.Measure`."""

from models.programme.measures import *  # noqa: F403
