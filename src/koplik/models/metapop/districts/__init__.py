"""The model on real districts: their coupling, their filter and their projections."""
