# single run study.yaml --profile slurm
# Each run is one submission; docs/running.md says how to name a partition and an account.
executor: slurm
jobs: 200
# Memory and time double with each retry.
retries: 2
# One bad subject does not hold up the others' jobs, though the group test waits for it.
keep-going: true
latency-wait: 60
