"""The figures behind the plot methods. Importing this imports Matplotlib."""
