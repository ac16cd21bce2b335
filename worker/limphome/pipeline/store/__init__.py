"""Redis: the connection, the keys, the Lua scripts, and what several kinds of process read and write."""
