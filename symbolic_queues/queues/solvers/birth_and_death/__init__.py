"""Queues whose number present is a birth and death process, in any room."""
