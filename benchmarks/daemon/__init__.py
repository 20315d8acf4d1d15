"""Benchmarks of the real daemon behind a real mosquitto. They need Linux, for the figures in /proc."""
