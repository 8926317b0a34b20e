# Workers for `--executor slurm`. A file given with --cluster changes any of these keys.
workers: 16           # in all, unless --jobs is given
cores: 4              # workers in each job
memory: 8GB           # for each job
walltime: 04:00:00    # of each job; one that runs out is replaced
queue: null           # the partition (-p)
account: null         # the account (-A)
directives: []        # more #SBATCH options, as in [--qos=short]
job_directives_skip: []  # leave out the header lines that contain these, as in [--mem]
setup: []             # shell lines to run first, as in [module load libsndfile]
interface: null       # the network shared with the nodes, as in ib0
wait_minutes: 60      # give up after this long without any worker
