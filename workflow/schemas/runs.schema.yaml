description: One row of a run sheet. Paths are relative to the sheet, and an empty cell is absent.
type: object
required: [subject]
properties:
  subject:
    type: string
    description: The subject's label, with or without `sub-`.
  session:
    type: string
    description: The session's label.
  task:
    type: string
    description: The task's label.
  run:
    type: string
    description: The run's label. Needed when a subject has several rows of one task in a session.
  bold:
    type: string
    description: A 4D NIfTI image or a CIFTI series. A row has this or `timeseries`.
  timeseries:
    type: string
    description: A table of ROI series.
  events:
    type: string
    description: A BIDS events table, or FSL files as a folder, a pattern or a list joined by `;`.
  confounds:
    type: string
    description: A table of confounds, or a file of motion parameters.
  mask:
    type: string
    description: A brain mask for `bold`.
  tr:
    type: number
    exclusiveMinimum: 0
    maximum: 30
    description: Seconds between volumes.
  start_time:
    type: number
    description: Seconds from the events' zero to the first volume.
