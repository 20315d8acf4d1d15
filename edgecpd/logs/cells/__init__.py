"""One cell's text: what kind of thing it holds, and the number or the time in it."""
