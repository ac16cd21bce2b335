"""The guarantee under SIGKILL. `python -m tests.chaos` is the full run."""
