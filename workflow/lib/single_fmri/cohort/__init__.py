"""Finding the runs of a cohort: BIDS, XCP-D, run sheets and participants."""
