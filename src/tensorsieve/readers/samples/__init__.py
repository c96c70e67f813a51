"""Sample IDs, and joining phenotype, covariate and list files to the data by them."""
