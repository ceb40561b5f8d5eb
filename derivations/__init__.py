"""Derivations that check themselves. `python -m derivations` runs them and builds one document."""

TOPICS = (
    "one_server",
    "toeplitz",
    "closed_forms",
    "many_servers",
    "balk_times",
    "work",
    "general_service",
    "costs",
    "fluids",
    "tables",
    "corrections",
    "paths",
)
