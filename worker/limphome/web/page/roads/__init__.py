"""The site's own roads as the map's background: cut into tiles once, and then only looked up."""
