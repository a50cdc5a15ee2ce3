"""Words that mark a note on reading a run as one that puts the answer in doubt."""

NO_DATA = "hold no data, and are censored"
STILL_SCRUBBED = "fitted as data, and can give false findings"
MEAN_OF_OTHERS = "is the mean of the others"
EMPTY_CELLS = "rows of empty cells"
BY_SHAPE = "going by its shape alone"


def is_doubt(note: str) -> bool:
    marks = NO_DATA, STILL_SCRUBBED, MEAN_OF_OTHERS, EMPTY_CELLS, BY_SHAPE
    return any(words in note for words in marks)
