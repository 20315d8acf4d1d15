"""Obeys a description: from rows of cells to streams, whatever the format. Nothing here guesses."""
