"""The compiled loops. They trust their arguments and release the GIL."""
