# Workers for `--executor sge`. A file given with --cluster changes any of these keys.
workers: 16           # in all, unless --jobs is given
cores: 1              # workers in each job; more than 1 needs -pe among the directives
memory: 2GB           # for each job
walltime: 04:00:00    # of each job; one that runs out is replaced
queue: null           # the queue (-q)
account: null         # the project (-P)
directives: []        # more #$ options, as in [-pe smp 4]
job_directives_skip: []  # leave out the header lines that contain these, as in [h_rt]
resource_spec: null   # the resources (-l) in place of mem_free, as in h_vmem=2G
setup: []             # shell lines to run first, as in [module load libsndfile]
interface: null       # the network shared with the nodes, as in ib0
wait_minutes: 60      # give up after this long without any worker
