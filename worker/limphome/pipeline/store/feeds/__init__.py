"""Traffic feeds in the store. A feed's header names its parts, which are stored under their content."""
