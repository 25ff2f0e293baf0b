"""Where one campaign (SIA) should go, and to which ages, when money or doses are short."""
