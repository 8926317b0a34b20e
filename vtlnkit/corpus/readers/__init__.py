"""One module for each corpus layout, with the two functions of `layout.Layout`."""
