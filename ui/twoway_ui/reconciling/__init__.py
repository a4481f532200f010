"""Importing a clearing firm's positions, and reconciling ours with them."""
