"""A place's districts: from sheets, tables and a map to plain arrays."""
