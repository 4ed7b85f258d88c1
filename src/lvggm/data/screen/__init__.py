"""Checks that only warn or refuse, each a function of the table and its profile."""
