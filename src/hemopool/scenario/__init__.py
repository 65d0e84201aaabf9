"""The validated inputs: one schema for files, flags, forms and the API."""

from hemopool.scenario.model import Scenario

__all__ = ["Scenario"]
