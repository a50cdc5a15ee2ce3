# Snakemake loads this by itself, for every run. The command line overrides it.

# A job that was killed is run again, without being asked.
rerun-incomplete: true
# Receipts in work/ decide what is stale. This is the least that Snakemake can be told to look at.
rerun-triggers: [mtime]
# Weighing every waiting job, by integer programming, would take longer than the jobs do.
scheduler: greedy
scheduler-subsample: 32
# Show progress, not a paragraph for each of thousands of jobs. `--quiet host` brings them back.
quiet: [rules, host]
