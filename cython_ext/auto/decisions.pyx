"""What `auto`'s rules decide about a sample. decisions.pxd declares it, and this module shows it to Python."""
