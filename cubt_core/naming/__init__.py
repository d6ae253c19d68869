"""Decides what each cluster is called, and how its rules are worded for people."""
