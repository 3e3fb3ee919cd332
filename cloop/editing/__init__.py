"""Adds, replaces and removes cloop's own annotations, and changes no other character."""
