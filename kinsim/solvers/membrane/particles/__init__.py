"""The `membrane-particles` solver."""
