"""A place's population, death rates, fertility, contacts and fatality, by year and single age."""
