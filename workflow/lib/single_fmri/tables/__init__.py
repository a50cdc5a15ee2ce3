"""The reader of what people save or type. It knows no fMRI."""
