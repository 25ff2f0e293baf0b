"""The forms, as plain data that a template draws."""
