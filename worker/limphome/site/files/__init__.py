"""One reader for each file of a site. They note every problem and go on, so that one pass finds all."""
