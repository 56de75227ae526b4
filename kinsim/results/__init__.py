"""Result files: writing, reading, checkpoints and figures."""
