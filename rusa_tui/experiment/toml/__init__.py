"""Reading and rewriting TOML, with errors that name the key and the line."""
