description: The estimator and its tuning, and the simulation study that compares them.
properties:
  method:
    enum: [single, gaussian-kernel, sliding-window, dcr]
    default: single
    description: SINGLE, or one of the paper's three baselines, which use no `grid.lambda2`.
  criterion:
    enum: [aic, expected-f, adaptive, samples]
    default: aic
    x-auto: aic
    description: aic is the paper's tuning (BIC for dcr). expected-f chooses h with the penalties, for the edges most likely to be true. adaptive also cuts the kernel at change points and lowers lambda1 on probable edges. samples sets h and lambda1 by the count of independent samples, for smooth series without events.
  simulations:
    type: object
    additionalProperties: false
    properties:
      repeats:
        type: integer
        minimum: 2
        default: 50
        description: Data sets for each study, model and segment length. The paper used 500.
      seed:
        type: integer
        minimum: 0
        default: 2
        description: Decides every data set. Seeds 0 and 1 had a part in designing the criteria.
      models:
        type: array
        items: {enum: [authors, precision]}
        minItems: 1
        uniqueItems: true
        default: [authors, precision]
        description: authors is the generator of the authors' package; under precision the graph is the precision matrix's, and the series are autocorrelated.
      studies:
        type: array
        items: {enum: [Ia, Ib, Ic, IIa, IIb, IIc, IIIa, IIIb]}
        minItems: 1
        uniqueItems: true
        default: [Ia, Ib, Ic, IIa, IIb, IIc, IIIa, IIIb]
        description: The paper's studies to run.
      lengths:
        type: array
        items: {type: integer, minimum: 10}
        minItems: 1
        uniqueItems: true
        default: [10, 20, 30, 40, 50, 60, 70, 80, 90]
        description: Volumes a segment in study III.
      hindsight_lengths:
        type: array
        items: {type: integer, minimum: 10}
        uniqueItems: true
        default: [30, 90]
        description: Lengths at which study III also compares the criteria with the best cell in hindsight.
      timed_regions:
        type: array
        items: {type: integer, minimum: 5}
        uniqueItems: true
        default: [10, 25, 50, 75]
        description: Numbers of regions on the run-time curve.
      timed_repeats:
        type: integer
        minimum: 1
        default: 2
        description: Data sets for each point of that curve. The paper used 50.
