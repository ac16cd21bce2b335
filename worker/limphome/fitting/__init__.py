"""Learn each fault's remaining life from how far trucks got after it."""
