"""Reading a case: TOML, overrides, expressions, and the tables that every case may have."""
