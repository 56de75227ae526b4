"""The `[probe]` table: fields reduced to numbers, for any solver."""
