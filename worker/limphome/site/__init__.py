"""A site: a folder of plain files, read into arrays."""
