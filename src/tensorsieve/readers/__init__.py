"""One file format per module, each giving a dataset."""
