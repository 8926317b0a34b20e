"""One alpha for each speaker, by maximum likelihood: the grid search and EM-SS."""
