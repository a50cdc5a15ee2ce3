description: Finding and reading a cohort.
properties:
  cohort:
    type: string
    format: path
    description: A BIDS-like folder or a run sheet.
  output:
    type: string
    format: path
    description: The folder for results.
  raw:
    type: [string, "null"]
    format: path
    default: null
    description: The raw BIDS folder, for events, sidecars and participants that `cohort` lacks.
  participants:
    type: [string, "null"]
    format: path
    default: null
    description: A table of subjects and their groups. Unset, participants.tsv.
  ratings:
    type: [string, "null"]
    format: path
    default: null
    description: A table with `time` in seconds, and a column for each continuous rating. Unset, BIDS's _stim.tsv.gz beside the runs.
  select:
    type: object
    additionalProperties: false
    description: Which files of a folder to use, by the entities in their names.
    properties:
      task: &labels
        type: [array, "null"]
        items: {type: string}
        minItems: 1
        default: null
        description: Labels to keep. Needed when the folder holds several tasks.
      session: &subset
        type: [array, "null"]
        items: {type: [string, integer]}
        minItems: 1
        default: null
        description: Labels to keep. Unset, all.
      run: *subset
      acq: *subset
      ce: *subset
      dir: *subset
      format:
        enum: [null, nifti, table, dtseries, ptseries]
        default: null
        description: The kind of data file, when a run has several.
      space: &variant
        type: [string, integer, "null"]
        default: null
        description: The one label to use, when a run has several. `none` means files without it.
      cohort: *variant
      res: *variant
      den: *variant
      desc: *variant
      atlas:
        <<: *variant
        description: The one `atlas-` or `seg-` label to use, when a run has several.
      seg: *variant
      scale: *variant
      stat: *variant
      rec: *variant
      echo: *variant
      part: *variant
      chunk: *variant
      hash: *variant
      feature: *variant
      setting: *variant
      reg: *variant
      filt: *variant
  exclude:
    type: array
    items: {type: string}
    default: []
    description: Subjects or runs to leave out, such as sub-07 or sub-07_ses-1_run-2.
  tr:
    type: [number, "null"]
    exclusiveMinimum: 0
    maximum: 30
    default: null
    description: Seconds between volumes; else the JSON sidecar, else the image header.
  start_time:
    type: [number, "null"]
    default: null
    description: Seconds from the events' zero to the first volume; else the sidecar's StartTime, else 0.
  events:
    type: object
    additionalProperties: false
    description: What files of events leave unsaid.
    properties:
      unit:
        enum: [null, seconds, scans, milliseconds]
        default: null
        description: The unit of all onsets and durations. Unset, seconds; SPM's files need it.
      duration:
        type: [number, object, "null"]
        minimum: 0
        additionalProperties: {type: number, minimum: 0}
        default: null
        x-expected: a number, or one for each trial type. To take it from a column of the events, copy that column into `duration`, and remove this key
        description: The duration of events that lack one, as AFNI's do; one for all, or by trial type.
      format:
        enum: [null, fsl, afni]
        default: null
        description: How to read rows of numbers without a header. Unset, by their look.
      delimiter:
        type: [string, "null"]
        minLength: 1
        default: null
        description: What parts several trial types in one cell, as a BIDS sidecar's Delimiter says.
  rois:
    type: string
    format: path
    default: monti2014
    x-built-in: [monti2014, power2011, dosenbach2010, seitzman2018]
    description: A built-in set of spheres, a table of spheres, a label image or a CIFTI dlabel atlas.
  extraction:
    type: object
    additionalProperties: false
    properties:
      labels:
        type: [string, "null"]
        format: path
        default: null
        description: A table of `index` and `name` for a label image. Unset, the TSV of the same name.
      keep_rois:
        type: [array, "null"]
        items: {type: string}
        minItems: 2
        default: null
        description: The only regions to use, by name. Unset, all.
      drop_rois:
        type: array
        items: {type: string}
        default: []
        description: Regions to leave out of every run, by name.
      smoothing_mm:
        type: [number, "null"]
        minimum: 0
        maximum: 30
        default: null
        description: FWHM of Gaussian smoothing before regions are averaged. The paper used 6.
      overlap:
        enum: [nearest, shared]
        default: nearest
        description: A voxel in two spheres goes to the nearer centre, or counts in both.
      check_space:
        type: boolean
        default: true
        description: Refuse images that may not be in the regions' space.
  tables:
    type: object
    additionalProperties: false
    description: Answers for tables that can be read in two ways. Each is needed only when a message asks.
    properties:
      encoding:
        type: [string, "null"]
        default: null
        description: The code page of tables that are not Unicode, such as cp1252.
      decimal:
        enum: [null, point, comma]
        default: null
        description: The decimal mark of tables whose numbers, like 1,234, do not show it.
      header:
        type: [boolean, "null"]
        default: null
        description: Whether the first row of an ROI table is a header, when it holds only numbers.
      regions_in:
        enum: [null, columns, rows]
        default: null
        description: The layout of ROI tables.
      variable:
        type: [string, "null"]
        default: null
        description: The variable that holds the series in a .mat file with several matrices.
      motion_format:
        enum: [null, fsl, spm, afni, hcp]
        default: null
        description: The program that wrote motion files that have no header.
  limits:
    type: object
    additionalProperties: false
    description: A run past any of these is refused before it is read.
    properties:
      regions:
        type: integer
        minimum: 2
        default: 1200
        description: Regions per run.
      volumes:
        type: integer
        minimum: 2
        default: 50000
        description: Volumes per run.
      memory_gb:
        type: number
        exclusiveMinimum: 0
        default: 256
        description: Estimated memory of one fit.
