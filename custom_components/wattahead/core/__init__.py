"""Plan a home's energy: `plan(scenario).as_dict()`. The names in `__all__` are public, and every module is private."""

from .devices.own import Builder
from .errors import InfeasibleError, ScenarioError
from .planner import Planner, plan
from .result import Plan

__all__ = ["Builder", "InfeasibleError", "Plan", "Planner", "ScenarioError", "plan"]
