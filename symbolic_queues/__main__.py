"""The command line as a process of its own."""

import gc

_LOADED = 250_000
"""Somewhat more objects than loading the modules makes."""


def main() -> None:
    """Loading and unloading would spend much of a short job on looking for garbage that is not there."""
    usual = gc.get_threshold()
    gc.set_threshold(_LOADED)
    gc.callbacks.append(lambda *_: gc.set_threshold(*usual))
    from symbolic_queues import cli

    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
