"""A brief in words and charts: two pages for a minister, then the detail."""
