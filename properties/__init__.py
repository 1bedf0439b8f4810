"""Checks that single calls decide, found by search or by steering the uniforms."""
