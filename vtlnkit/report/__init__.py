"""Word error, significance, tables, plots and the HTML page."""
