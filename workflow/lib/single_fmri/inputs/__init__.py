"""Reading one run: its series or image, regions, events, confounds and timing."""
