cores: all
# The default scheduler solves an integer program before each job, which takes longer than most jobs do.
scheduler: greedy
# One failed job need not cost the others' work.
keep-going: true
