description: The cohort's network over time.
properties:
  course:
    type: object
    additionalProperties: false
    properties:
      align:
        type: [string, array, "null"]
        items: {type: string}
        minItems: 1
        default: null
        description: The trial types whose onsets are time zero, or `scan` if everyone had one stimulus at one time. Unset, there is no course.
      window_s:
        type: [array, "null"]
        items: {type: number, minimum: -100000, maximum: 100000}
        minItems: 2
        maxItems: 2
        default: null
        description: The first and last second to follow. Unset, from 5 s before a trial to 15 s after it, or the whole scan.
      fwhm_s:
        type: [number, "null"]
        minimum: 1
        maximum: 600
        default: null
        description: The kernel's width. Unset, the least that holds 100 independent samples.
      lambda1:
        type: [number, "null"]
        minimum: 0.001
        default: null
        description: The penalty on edges. Unset, it follows from the samples and the regions.
      lambda2:
        type: [number, "null"]
        minimum: 0
        default: null
        description: The penalty on changes between moments. Unset, it follows from the samples.
      activation:
        enum: [remove, keep]
        default: remove
        description: Whether the activity that people share at a moment is removed, or may count as connection.
      only:
        type: [boolean, "null"]
        default: false
        x-auto-2: null
        x-fixed: true  # A plain default, which is not among the choices that are settled.
        description: Whether the course is all that is fitted. With null, it is if there are no events and no states are sought.
