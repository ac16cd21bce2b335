"""Read a fleet's history, as `outcomes` prints it or as a workshop keeps it."""
