"""`vtlnkit export`: an experiment's results in the files of other toolkits."""
