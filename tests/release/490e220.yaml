# What release 490e220 offers. Every later release keeps all of it: never edit an entry.
names:
  single.simulation.baselines.DCR: {signature: '(lambda1=None, *, criterion=''aic'', min_segment=10,
      block=15, resamples=1000, alpha=0.05, seed=0, standardize=True, penalize_diagonal=True, tol=1e-06,
      max_iter=5000, threads=1)', also_in: single}
  single.simulation.baselines.GaussianKernelLasso: {signature: '(h=None, lambda1=None, *, criterion=''aic'',
      standardize=True, penalize_diagonal=True, tol=1e-06, max_iter=5000, threads=1)', also_in: single}
  single.errors.InputError: {signature: null, also_in: single}
  single.estimator.SINGLE: {signature: '(h=None, lambda1=None, lambda2=None, *, criterion=''aic'', kernel=''gaussian'',
      standardize=True, penalize_diagonal=True, tol=1e-06, max_iter=5000, threads=1)', also_in: single}
  single.simulation.baselines.SlidingWindowLasso: {signature: '(h=None, lambda1=None, *, criterion=''aic'',
      standardize=True, penalize_diagonal=True, tol=1e-06, max_iter=5000, threads=1)', also_in: single}
  single.analysis.analyze: {signature: '(series, events, tr, confounds=None, config=None, *, groups=None,
      progress=None)', also_in: single}
  single.graph.betweenness: {signature: '(precision, weighted=True)', also_in: single}
  single.networks.load: {signature: (path), also_in: single}
  single.covariance.local_covariances: {signature: '(X, h, kernel=''gaussian'', times=None, *, conditions=None)',
    also_in: single}
  single.solver.solve: {signature: '(S, lambda1, lambda2, penalize_diagonal=True, tol=1e-06, *, max_iter=5000,
      linked=None, warm_start=None, threads=1, algorithm=''fast'')', also_in: single}
  single.report.time_plots.plot_betweenness: {signature: '(betweenness, rois=None)', also_in: single.report}
  single.report.quality_plots.plot_censoring: {signature: (volumes), also_in: single.report}
  single.report.group_plots.plot_change: {signature: (table), also_in: single.report}
  single.report.tuning_plots.plot_convergence: {signature: '(tuning, allowed=None)', also_in: single.report}
  single.report.quality_plots.plot_coverage: {signature: (rois), also_in: single.report}
  single.report.tuning_plots.plot_grid: {signature: '(grids, criterion=''AIC'')', also_in: single.report}
  single.report.group_plots.plot_groups: {signature: (table), also_in: single.report}
  single.report.quality_plots.plot_motion: {signature: (quality), also_in: single.report}
  single.report.network_plots.plot_networks: {signature: '(networks, coordinates=None, *, weighted=True)',
    also_in: single.report}
  single.report.quality_plots.plot_regions: {signature: (coordinates), also_in: single.report}
  single.report.group_plots.plot_sensitivity: {signature: (sensitivity), also_in: single.report}
  single.report.group_plots.plot_subjects: {signature: '(subjects, table=None)', also_in: single.report}
  single.report.tuning_plots.plot_widths: {signature: (widths), also_in: single.report}
  single.report.movie.write_movie: {signature: '(networks, path, coordinates=None, *, weighted=True,
      heading='''', progress=None)', also_in: single.report}
  single.report.page.write_report: {signature: '(output_folder, *, progress=None)', also_in: single.report}
  single.bundle.bundle_root: {signature: ()}
  single.simulation.cohorts.Scenario: {signature: '(hubs=False, activation=0.0, response_spread_s=0.0,
      spikes=0, tremor_mm=0.0, task_gain=1.0, autocorrelation=0.3, task_s=24.5, rest_s=24.5, subjects=24,
      volumes=126, regions=18)'}
  single.simulation.cohorts.Cohort: {signature: '(series, events, tr, confounds)'}
  single.simulation.cohorts.draw_cohort: {signature: '(scenario, seed)'}
  single.analysis.Result: {signature: '(tables, networks, betweenness, config)'}
  single.networks.Networks: {signature: '(precision, roi_names, frames, times, conditions, parameters)'}
  single.solver.problem.Fit: {signature: '(precision, converged, n_iter, gap, objective, loss)', also_in: single.solver}
  single.bandwidth.Bandwidth: {signature: '(candidates, scores)'}
  single.cli.main: {signature: (argv=None)}
  single.errors.SingleWarning: {signature: null}
  single.errors.ConvergenceWarning: {signature: null}
rules: [betweenness, clean, warm_up_widths, warm_up, extract, select_width, fit_cell, merge, fit_grid,
  final_fit, group_test, describe, report, movie, score_simulations, time_methods, simulations, all]
defaults:
  raw: null
  participants: null
  select: {task: null, session: null, run: null, acq: null, dir: null, format: null, space: null, cohort: null,
    res: null, den: null, desc: null, atlas: null, stat: null, rec: null, echo: null, part: null}
  exclude: []
  tr: null
  start_time: null
  rois: monti2014
  extraction:
    labels: null
    drop_rois: []
    smoothing_mm: null
    overlap: nearest
    check_space: true
  tables: {encoding: null, decimal: null, header: null, regions_in: null, variable: null, motion_format: null}
  limits: {regions: 1200, volumes: 50000, memory_gb: 256.0}
  preset: design
  contrast: {task: null, baseline: null, delay_s: 5.0, merge_gap_s: 4.0}
  cleaning: {confounds: motion, high_pass_hz: 0.02, evoked: hrf, prewhiten: true, standardize: condition,
    censor_fd_mm: 0.5, dummy_volumes: 0}
  quality: {max_censored: 0.5, max_mean_fd_mm: 0.5, min_condition_volumes: 10}
  kernel: {type: gaussian, h: null, min_contrast: 0.5, correlation: true, balance: true}
  grid:
    lambda1: [0.15, 0.2, 0.3]
    lambda2: [0.02, 0.05]
    jobs: cell
  solver: {tol: 1.0e-06, max_iter: 5000, penalize_diagonal: true, algorithm: fast}
  network: {weighted: true}
  test:
    statistic: signed-rank
    correction: holm
    alpha: 0.05
    families: [strength, edges]
    groups: null
  report:
    movies: []
    movie_format: gif
  method: single
  criterion: aic
  simulations:
    repeats: 50
    seed: 2
    models: [authors, precision]
    studies: [Ia, Ib, Ic, IIa, IIb, IIc, IIIa, IIIb]
    lengths: [10, 20, 30, 40, 50, 60, 70, 80, 90]
    hindsight_lengths: [30, 90]
    timed_regions: [10, 25, 50, 75]
    timed_repeats: 2
paper:
  preset: paper
  cleaning: {evoked: none, standardize: run, censor_fd_mm: null}
  quality: {max_mean_fd_mm: null}
  kernel: {min_contrast: null, correlation: false, balance: false}
  grid:
    lambda1: [0.05, 0.1, 0.2, 0.4]
    lambda2: [0.05, 0.2, 0.8]
  network: {weighted: false}
  test: {statistic: rank-sum}
values:
  select.format: [nifti, table, dtseries, ptseries]
  extraction.overlap: [nearest, shared]
  tables.decimal: [point, comma]
  tables.regions_in: [columns, rows]
  tables.motion_format: [fsl, spm, afni, hcp]
  preset: [design, paper]
  cleaning.confounds: [motion, motion24, none, simple, scrubbing, compcor, ica_aroma]
  cleaning.evoked: [none, hrf, fir]
  cleaning.standardize: [condition, run]
  kernel.type: [gaussian, uniform, condition]
  grid.jobs: [cell, subject]
  solver.algorithm: [fast, admm, paper]
  test.statistic: [signed-rank, rank-sum]
  test.correction: [holm, fdr]
  test.families: [strength, edges]
  report.movie_format: [gif, mp4]
  method: [single, gaussian-kernel, sliding-window, dcr]
  criterion: [aic, expected-f, adaptive]
  simulations.models: [authors, precision]
  simulations.studies: [Ia, Ib, Ic, IIa, IIb, IIc, IIIa, IIIb]
