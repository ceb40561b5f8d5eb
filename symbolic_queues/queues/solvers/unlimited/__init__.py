"""Queues in unlimited room."""
