"""DATEX II versions 2 and 3, as XML."""
