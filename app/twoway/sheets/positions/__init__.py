"""Reads a clearing firm's file of positions."""
