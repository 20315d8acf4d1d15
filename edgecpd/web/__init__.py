"""The web page of a running daemon. Nothing here is imported unless the page is turned on."""
