"""From one run's raw series to its networks and their measures."""
