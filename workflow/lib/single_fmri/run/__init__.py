"""What only a study on disk needs: its plan, paths, jobs, resources and provenance."""
