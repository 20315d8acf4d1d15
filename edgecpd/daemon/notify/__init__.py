"""Sends incidents to people through Apprise, which runs in a process of its own."""
