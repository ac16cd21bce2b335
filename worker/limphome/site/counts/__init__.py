"""Turn a road authority's counts into rows of traffic.csv."""
