"""Talking to a broker. Nothing here knows of detectors or of the disk."""
