"""Tests across subjects, and what puts them in doubt."""
