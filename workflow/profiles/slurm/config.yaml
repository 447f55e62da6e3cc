# Needs the `slurm` extra, and a working folder and an installation that every node can see.
executor: slurm
jobs: 100
scheduler: greedy
keep-going: true
latency-wait: 60
# Jobs are short, so ask after them soon and often.
slurm-init-seconds-before-status-checks: 5

# Every job runs on one thread. The runtime is in minutes.
default-resources: {mem_mb: 3000, runtime: 120}
set-resources:
  regress_teardown: {mem_mb: 1000, runtime: 30}
  update_posterior: {mem_mb: 3000, runtime: 120}
  sample_histories: {mem_mb: 3000, runtime: 120}
  assess_plan: {mem_mb: 3000, runtime: 120}
  describe_model: {mem_mb: 2000, runtime: 30}
  assess_share: {mem_mb: 4000, runtime: 120}
  assess_aircraft: {mem_mb: 4000, runtime: 120}
  total_fleet: {mem_mb: 3000, runtime: 30}
  write_report: {mem_mb: 2000, runtime: 30}
