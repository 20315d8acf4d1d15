"""Runs log files through the daemon's Monitor: planning, running, scoring and printing."""
