"""The application around `single`: it reads cohorts, runs studies and writes their reports."""
