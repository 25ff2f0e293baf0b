"""From the rows of files to one place's campaigns, and back to tidy tables."""
