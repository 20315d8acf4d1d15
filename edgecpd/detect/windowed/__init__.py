"""Methods that test a window of recent samples for a change, and hold no posterior over run lengths."""
