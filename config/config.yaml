# The settings of the demo. They are read only when no study file is given, and none of them
# reaches a study. For your own, let `single init FOLDER` draft a file, or copy this one and take
# the comment marks off what you need. docs/config.md lists every key.

# A folder of its own for the results.
output: results/demo

# An fMRIPrep or XCP-D folder, a folder of ROI tables, or a run sheet. With none, 24 subjects are
# simulated into the `sourcedata` folder of `output`.
# cohort: path/to/derivatives

# On real scans, use auto-2. It chooses the cleaning, the model and the tests from the data, and
# says why. The default, design, follows each run volume by volume, and works only for a few regions
# that were not band-passed. The preset paper repeats Monti et al. (2014).
# preset: auto-2

# For images: monti2014 (18 spheres), dosenbach2010, power2011, seitzman2018, or your own atlas.
# More regions need longer runs; `single check` warns where they are too short.
# rois: dosenbach2010

# By default, every event is task and the time between events is baseline. Two trial types that
# differ in one respect make a cleaner contrast. docs/designs.md covers separate runs and sessions.
# contrast: {task: [incongruent], baseline: [congruent]}

# The cohort's network at each moment: name the trial types whose onsets are time zero, or write
# `align: scan` for a film that everyone saw at the same time.
course: {align: [task]}

# Take none for series that are denoised already. Each regressor costs samples, so choose a large
# strategy (motion24, simple, compcor) only for long runs or much motion.
# cleaning: {confounds: motion}

# groups compares two groups; model takes covariates, scores and more groups. Both name columns of
# participants.tsv, and changing them refits nothing.
# test: {groups: diagnosis, model: age + mean_fd}

# cell gives a cluster many small jobs. batch is much cheaper unless a single fit takes minutes.
# grid: {jobs: batch}

# Subjects or runs to leave out. The results list them.
# exclude: [sub-07]
