"""Derivations that check themselves. `python -m derivations` runs them and builds one document."""

TOPICS = (
    "one_server",
    "balk_times",
    "toeplitz",
    "closed_forms",
    "many_servers",
    "work",
    "general_service",
    "costs",
    "fluids",
    "tables",
    "corrections",
    "paths",
)
