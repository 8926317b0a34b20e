# Workers for `--executor lsf`. A file given with --cluster changes any of these keys.
workers: 16           # in all, unless --jobs is given
cores: 4              # workers in each job
memory: 8GB           # for each job
walltime: 04:00:00    # of each job; one that runs out is replaced
queue: null           # the queue (-q)
account: null         # the project (-P)
directives: []        # more #BSUB options, as in [-G speech]
job_directives_skip: []  # leave out the header lines that contain these, as in [-M]
setup: []             # shell lines to run first, as in [module load libsndfile]
interface: null       # the network shared with the nodes, as in ib0
wait_minutes: 60      # give up after this long without any worker
