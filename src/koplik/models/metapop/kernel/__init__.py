"""The compiled part of metapop. Every inner loop runs over sites, so that it vectorises."""
