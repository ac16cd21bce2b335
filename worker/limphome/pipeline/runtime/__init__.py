"""Starting, supervising and stopping the processes."""
