"""The inventory policy: lot sizes, their costs, and the search for the best."""

from symbolic_queues.inventory.inventory import Inventory
from symbolic_queues.inventory.lead_time import as_lead_time
from symbolic_queues.inventory.policy import Policy
from symbolic_queues.inventory.sensitivity import RatioRange
from symbolic_queues.inventory.table import CostTable

__all__ = ["CostTable", "Inventory", "Policy", "RatioRange", "as_lead_time"]
