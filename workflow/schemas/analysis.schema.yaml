description: From ROI series to the group table. `x-paper` is the default under the paper preset. Under auto, a key with `x-auto` has that value until it is settled. Under auto-2, so has a key with `x-auto-2`.
properties:
  preset:
    enum: [design, paper, auto, auto-2]
    default: design
    description: auto-2 settles kernel, cleaning, penalties and families from the data, and auto is its earlier form; design bounds the tuning so that it can resolve the blocks; paper does not.
  choices:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [key, value, reason]
      properties:
        key: {type: string}
        value: {}
        reason: {type: [string, "null"]}
    default: []
    description: Written by auto and auto-2. Each key that the preset settles, with its value and, once settled, its reason.
  stimulus:
    enum: [shared, designed, null]
    default: null
    x-by-scan: {auto-2: shared}  # The default under `course.align: scan`.
    description: shared is one film or story for everybody, which the events only annotate. designed says that the experimenter set the conditions.
  contrast: &contrast
    type: object
    additionalProperties: false
    properties:
      by:
        type: string
        default: trial_type
        description: What is compared. A column of the events, or task, session, run or a column of the run sheet, which label whole runs.
      pool_runs:
        type: [boolean, "null"]
        default: null
        description: Fit a subject's runs as one. Unset, they are unless `by` is trial_type.
      task:
        type: [array, "null"]
        items: {type: string}
        minItems: 1
        default: null
        description: Trial types that are task. Unset, all that are not baseline.
      baseline:
        type: [array, "null"]
        items: {type: string}
        minItems: 1
        default: null
        description: Trial types that are baseline. Unset, `rest`, which includes the time between events.
      ignore:
        type: array
        items: {type: string}
        default: []
        description: Trial types, such as button presses, that label no volume and leave the baseline alone.
      modulator:
        type: [string, "null"]
        minLength: 1
        default: null
        description: A rating, or a numeric column of the events. A higher value is then compared with a lower one, during the trial types under `task`.
      hold_constant:
        type: array
        items: {type: string, minLength: 1}
        uniqueItems: true
        default: []
        description: Other ratings or columns, or trial_type, whose effects must not pass for the modulator's.
      delay_s:
        type: number
        minimum: 0
        maximum: 20
        default: 5
        description: Haemodynamic delay between an event and its volumes.
      merge_gap_s:
        type: number
        minimum: 0
        default: 4
        description: Trials with a gap no longer than this form one block.
  contrasts:
    type: object
    propertyNames: {pattern: "^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$"}
    additionalProperties: *contrast
    default: {}
    description: Several contrasts by name. Each takes from `contrast` the keys that it does not set.
  cleaning:
    type: object
    additionalProperties: false
    properties:
      confounds:
        type: [string, array]
        items: {type: string}
        if: {type: string}
        then: {enum: [motion, motion24, none, simple, scrubbing, compcor, ica_aroma]}
        default: motion
        x-auto: none
        description: A denoising strategy, or a list of confound columns.
      high_pass_hz:
        type: [number, "null"]
        exclusiveMinimum: 0
        default: 0.02
        x-auto: 0.008
        description: Slower drifts are regressed out.
      evoked:
        enum: [none, hrf, fir]
        default: hrf
        x-paper: none
        x-auto-2: hrf
        description: Task-evoked responses to regress out before networks are estimated.
      evoked_sizes:
        enum: [fixed, varying]
        default: fixed
        x-auto-2: varying
        description: Whether a trial type has one size of response in a run, or each block and slow trial has its own.
      shared_signal:
        enum: [remove, keep]
        default: remove
        description: Under a shared stimulus, whether what people share at a moment is removed from contrasts, or may count as connection.
      prewhiten:
        enum: [true, false, spectrum]
        default: true
        x-auto: spectrum
        description: true removes each region's lag-one autocorrelation; spectrum flattens the spectrum that the regions share.
      standardize:
        enum: [condition, run]
        default: condition
        x-paper: run
        description: Scale each region to unit variance within each condition, or over the run.
      censor_fd_mm:
        type: [number, "null"]
        exclusiveMinimum: 0
        default: 0.5
        x-paper: null
        description: Volumes with a larger framewise displacement are dropped.
      dummy_volumes:
        type: integer
        minimum: 0
        default: 0
        description: First volumes to drop, besides those the confounds mark as non-steady-state.
  quality:
    type: object
    additionalProperties: false
    properties:
      max_censored:
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
        description: A run that loses a larger share of its volumes is excluded.
      max_mean_fd_mm:
        type: [number, "null"]
        exclusiveMinimum: 0
        default: 0.5
        x-paper: null
        description: A run with a larger mean framewise displacement is excluded.
      min_condition_volumes:
        type: integer
        minimum: 3
        default: 10
        description: A run with fewer task or baseline volumes is excluded.
  kernel:
    type: object
    additionalProperties: false
    properties:
      type:
        enum: [gaussian, uniform, condition]
        default: gaussian
        x-auto: condition
        description: condition is Gaussian, and pools only volumes of the same condition.
      h:
        type: [array, "null"]
        items: {type: number, exclusiveMinimum: 0}
        minItems: 1
        default: null
        x-auto: null
        description: A width, or widths to choose from. Unset, they follow from `min_contrast`, and the condition kernel pools whole conditions.
      min_contrast:
        type: [number, "null"]
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.5
        x-paper: null
        description: Offer only widths that keep this share of the task contrast.
      correlation:
        type: boolean
        default: true
        x-paper: false
        description: Scale each local covariance matrix to correlations before fitting.
      balance:
        enum: [true, false, information]
        default: true
        x-auto: information
        x-paper: false
        description: Estimate task and baseline networks from equal amounts of data. Where whole conditions are pooled, true counts volumes and information counts independent samples.
      weights:
        enum: [labels, response]
        default: labels
        x-auto-2: labels
        description: Where whole conditions are pooled, whether a volume counts for the one that labels it, or for each by the convolved design.
      step:
        type: [integer, string]
        minimum: 1
        if: {type: string}
        then: {enum: [auto]}
        default: 1
        x-auto: 1
        description: Volumes that share one network. auto is a fifth of the kernel's FWHM.
  grid:
    type: object
    additionalProperties: false
    properties:
      lambda1:
        type: array
        items: {type: number, exclusiveMinimum: 0}
        minItems: 1
        uniqueItems: true
        default: [0.15, 0.2, 0.3]
        x-auto: [0.15, 0.2, 0.3]
        x-paper: [0.05, 0.1, 0.2, 0.4]
        description: Sparsity penalties to choose from.
      lambda2:
        type: array
        items: {type: number, minimum: 0}
        minItems: 1
        uniqueItems: true
        default: [0.02, 0.05]
        x-auto: [0.02, 0.05]
        x-paper: [0.05, 0.2, 0.8]
        description: Fusion penalties to choose from.
      jobs:
        enum: [cell, subject, batch]
        default: cell
        description: One job for each grid cell, for each run's whole grid, or for each batch of runs.
  solver:
    type: object
    additionalProperties: false
    properties:
      tol:
        type: number
        exclusiveMinimum: 0
        default: 1.0e-6
        description: Largest duality gap per volume and region.
      max_iter:
        type: integer
        minimum: 1
        default: 5000
        description: A cell that needs more iterations cannot win.
      penalize_diagonal:
        type: boolean
        default: true
        description: Whether both penalties include the diagonal.
      algorithm:
        enum: [fast, admm, paper]
        default: fast
        description: fast and admm stop on the duality gap; paper has the fixed step and the stopping rule of Monti et al.
  network:
    type: object
    additionalProperties: false
    properties:
      weighted:
        type: boolean
        default: true
        x-paper: false
        description: Edge length is 1 / |partial correlation|; otherwise 1.
  test:
    type: object
    additionalProperties: false
    properties:
      statistic:
        enum: [signed-rank, rank-sum]
        default: signed-rank
        x-paper: rank-sum
        description: rank-sum ignores that task and baseline values are paired.
      correction:
        enum: [holm, fdr, permutation]
        default: holm
        x-auto: permutation
        description: Which adjusted p decides `significant`.
      permutations:
        type: integer
        minimum: 100
        maximum: 1000000
        default: 5000
        description: Relabellings of the subjects in a permutation test. Where there are no more than this, all are used.
      seed:
        type: integer
        minimum: 0
        default: 0
        description: Seeds the relabellings, and the random halves of the cohort.
      alpha:
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
        description: Significance level of each family.
      families:
        type: array
        items: {}  # The names in single/measures.py.
        uniqueItems: true
        default: [strength, edges]
        x-auto: [strength, edges, flow, rewiring, correlations, correlation_flow]
        x-auto-2: [connectivity, strength]
        description: Families tested besides betweenness.
      groups:
        type: [string, "null"]
        default: null
        description: A column of participants.tsv with two groups, whose task effects are compared.
      model:
        type: [string, "null"]
        default: null
        description: A formula over the participants' columns and mean_fd, which explains the task effect.
      reference:
        type: object
        additionalProperties: {type: [string, number]}
        default: {}
        description: For a column of categories in the model, the one that the others are compared with. Unset, the first in sorted order.
      related:
        type: [string, "null"]
        default: null
        description: A column of participants.tsv. People who share a value, such as twins, are not independent.
      sessions:
        type: [array, "null"]
        items: {type: [string, integer]}
        minItems: 2
        maxItems: 2
        uniqueItems: true
        default: null
        description: An earlier and a later session, between which the task effect is compared.
      levelling:
        type: boolean
        default: true
        x-paper: false
        description: Whether comparisons between people or sessions allow for unequal amounts of data and noise.
  states:
    type: object
    additionalProperties: false
    properties:
      count:
        type: [integer, "null"]
        minimum: 2
        maximum: 20
        default: null
        description: How many recurring states to find across the cohort. Unset, none.
      seed:
        type: integer
        minimum: 0
        maximum: 4294967295
        default: 0
        description: Seeds k-means and the split into halves.
