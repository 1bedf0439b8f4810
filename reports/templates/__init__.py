"""Jinja templates and the style sheet that every page shares."""
