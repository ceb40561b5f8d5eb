"""Any keywords in finite room, from the chain of the number present and the phases."""
