"""The detector, its engines and its results. Knows nothing of topics or files."""
