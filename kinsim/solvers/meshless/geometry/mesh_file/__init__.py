"""A mesh that a user brings: its nodes as a cloud, its cells, and its named sides."""
