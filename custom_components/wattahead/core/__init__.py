"""Plan a home's energy: `plan(scenario).as_dict()`. The names in `__all__` are public, and every module is private."""

from .devices.custom import Builder
from .errors import InfeasibleError, ScenarioError
from .planning.planner import Planner, plan
from .planning.result import Plan

__all__ = ["Builder", "InfeasibleError", "Plan", "Planner", "ScenarioError", "plan"]
