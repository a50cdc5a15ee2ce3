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
      start:
        type: [string, "null"]
        default: null
        description: Under `scan`, the trial type of the one event in each run that marks the film's start.
      runs:
        enum: [repeats, parts]
        default: repeats
        x-auto-2: parts
        x-fixed: true
        description: Under `scan`, whether a person's runs repeat one stimulus, or are the parts of one film.
      slowest_s:
        type: [number, "null"]
        minimum: 1
        maximum: 100000
        default: null
        description: How long a change may last and still be found. Unset, about 40 s in a film.
      measures:
        type: array  # Its items are those that `single/measures.py` follows over time.
        minItems: 1
        default: [betweenness, flow, strength]
        x-auto-2: [betweenness, flow, strength, integration, connectivity]
        x-fixed: true
        description: What is measured in each region at each moment.
      across_people:
        type: boolean
        default: false
        x-auto-2: true
        x-fixed: true
        description: Whether each person gets a course. Those are compared as `test` and `contrast` ask, and a named moment must hold across them.
      shifts:
        enum: [all, as-needed]
        default: all
        x-auto-2: as-needed
        x-fixed: true
        description: Whether the test always makes all of its shifts, or stops after 200 if the answer is plain.
