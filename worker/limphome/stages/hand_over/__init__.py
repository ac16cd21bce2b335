"""One decision for those who carry it out: texts, GPX and the workshop's sheet. They read only the answer."""
