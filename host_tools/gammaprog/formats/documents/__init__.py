"""Our own documents, in JSON and TOML: plain curves and recipes."""
